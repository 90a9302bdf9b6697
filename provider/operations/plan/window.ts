import pLimit from "p-limit";

const USUAL_WIDTH = 128;
const LONGEST_HOLD_MS = 500;

/**
 * Asks many nodes, a window of them at a time: all at once would swamp the control plane that
 * forwards, and our own memory. One that is slow to answer gives up its place and is awaited aside,
 * so that silent nodes do not hold up the others.
 */
export function inWindow<Item, Answer>(
  items: readonly Item[],
  ask: (item: Item) => Promise<Answer>,
  width: number = USUAL_WIDTH,
): Promise<Answer[]> {
  const limit = pLimit(width);
  const admitted = (): Promise<() => void> =>
    new Promise((admit) => void limit(() => new Promise<void>((release) => admit(release))));
  return Promise.all(
    items.map(async (item) => {
      const release = await admitted();
      const timer = setTimeout(release, LONGEST_HOLD_MS);
      try {
        return await ask(item);
      } finally {
        clearTimeout(timer);
        release();
      }
    }),
  );
}
