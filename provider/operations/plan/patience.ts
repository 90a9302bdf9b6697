import type { ClusterAccess } from "../cluster-access";
import { perRun } from "../per-run";

/** Silence that a run's previews put up with: this much once, then a little for each resource. */
const FIRST_SILENCE_MS = 3000;
const LATER_SILENCE_MS = 500;
const TICK_MS = 50;

const allowanceOf = perRun(() => ({ spent: false }));

/**
 * Runs reads for as long as nodes keep answering. When all fall silent the rest are cut short, and
 * fail as unreachable. So a large cluster gets the time it needs, and a firewall costs seconds.
 */
export async function whileAnswering<T>(
  cluster: ClusterAccess,
  run: object,
  reads: () => Promise<T>,
): Promise<T> {
  const allowance = allowanceOf(run);
  const limitMs = allowance.spent ? LATER_SILENCE_MS : FIRST_SILENCE_MS;
  let lastAnswerAt = cluster.talos.lastAnswerAt();
  let silentMs = 0;
  // Counting ticks, not the clock, keeps our own busy spells from passing for silence.
  const watch = setInterval(() => {
    const latest = cluster.talos.lastAnswerAt();
    silentMs = latest === lastAnswerAt ? silentMs + TICK_MS : 0;
    lastAnswerAt = latest;
    if (silentMs >= limitMs) {
      allowance.spent = true;
      cluster.close();
    }
  }, TICK_MS);
  try {
    return await reads();
  } finally {
    clearInterval(watch);
  }
}
