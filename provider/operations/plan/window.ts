import pLimit from "p-limit";

export interface Window {
  readonly width: number;
  readonly longestHoldMs: number;
}

const SHORT_ANSWERS: Window = { width: 128, longestHoldMs: 500 };

/**
 * Asks many nodes, a window of them at a time: all at once would swamp the control plane that
 * forwards, and our own memory. One that is slow to answer gives up its place and is awaited aside,
 * so that silent nodes do not hold up the others.
 */
export function inWindow<Item, Answer>(
  items: readonly Item[],
  ask: (item: Item) => Promise<Answer>,
  { width, longestHoldMs }: Window = SHORT_ANSWERS,
): Promise<Answer[]> {
  const limit = pLimit(width);
  const admitted = (): Promise<() => void> =>
    new Promise((admit) => void limit(() => new Promise<void>((release) => admit(release))));
  return Promise.all(
    items.map(async (item) => {
      const release = await admitted();
      const timer = setTimeout(release, longestHoldMs);
      try {
        return await ask(item);
      } finally {
        clearTimeout(timer);
        release();
      }
    }),
  );
}
