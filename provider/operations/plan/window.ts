import type { TalosClient } from "../../clients/talos/client";

const WIDTH = 128;
const STALL_MS = 100;

/**
 * Asks many nodes, a window of them at a time: all at once would swamp the control plane that
 * forwards, and our own memory. When nothing answers the window moves on, so that silent nodes do
 * not hold up the others.
 */
export async function inWindow<Item, Answer>(
  talos: TalosClient,
  items: readonly Item[],
  ask: (item: Item) => Promise<Answer>,
): Promise<Answer[]> {
  const answers: Answer[] = [];
  const queue = items.entries();
  const lanes: Promise<void>[] = [];
  const openLanes = (): void => {
    const lane = async (): Promise<void> => {
      for (const [index, item] of queue) {
        answers[index] = await ask(item);
      }
    };
    lanes.push(...Array.from({ length: Math.min(WIDTH, items.length - lanes.length) }, lane));
    // Each is awaited below, but may fail before its turn.
    lanes.forEach((one) => one.catch(() => undefined));
  };

  openLanes();
  let lastAnswerAt = talos.lastAnswerAt();
  const watch = setInterval(() => {
    if (lastAnswerAt === talos.lastAnswerAt()) {
      openLanes();
    }
    lastAnswerAt = talos.lastAnswerAt();
  }, STALL_MS);
  try {
    for (const lane of lanes) {
      await lane;
    }
    return answers;
  } finally {
    clearInterval(watch);
  }
}
