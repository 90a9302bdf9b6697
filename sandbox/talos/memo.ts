/** Remembers results by key, and starts afresh when it is full. */
export class Memo<T> {
  private readonly values = new Map<string, T>();

  constructor(private readonly capacity: number) {}

  get(key: string, compute: () => T): T {
    if (!this.values.has(key)) {
      if (this.values.size >= this.capacity) {
        this.values.clear();
      }
      this.values.set(key, compute());
    }
    return this.values.get(key) as T;
  }
}
