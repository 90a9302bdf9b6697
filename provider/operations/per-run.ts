/** Keeps one value for each Pulumi run and key, which all the resources of that run share. */
export function perRun<T>(create: () => T): (run: object, key?: string) => T {
  const runs = new WeakMap<object, Map<string, T>>();
  return (run, key = "") => {
    const values = runs.get(run) ?? new Map<string, T>();
    const value = values.get(key) ?? create();
    runs.set(run, values.set(key, value));
    return value;
  };
}
