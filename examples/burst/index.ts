import { setTimeout as sleep } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import { ConcurrentUpdateError, type Stack } from "@pulumi/pulumi/automation";
import * as burst from "pulumi-talospan/burst";
import { intervalMs, limits, pool } from "./settings";
import { openPoolStack, readCluster, resize } from "./stack";

/** Failures slow the rounds down to this many intervals, to spare Hetzner's request budget. */
const LONGEST_BACKOFF = 16;

let memory: burst.BurstMemory | undefined;
/** What the last `up` applied. Unset after a start or a failure, so that the next round runs one. */
let applied: object | undefined;
let lastSaid = "";

async function round(stack: Stack, worker: burst.WorkerType): Promise<void> {
  const cluster = await readCluster(stack);
  const members = burst.membersIn(await stack.exportStack());
  const view = await burst.observeCluster(cluster);
  const sizing = burst.sizePool({ cluster: view, pool, worker, members, limits, memory });
  memory = sizing.memory;
  say(summarize(sizing));

  const wanted = { cluster, size: sizing.size };
  if (!isDeepStrictEqual(wanted, applied)) {
    // After a failure the state may be behind, as when a server was deleted by hand.
    const refresh = applied === undefined;
    applied = undefined;
    await resize(stack, cluster, sizing.size, refresh);
    applied = wanted;
    say(`The pool has ${sizing.size.count} workers.`);
  }
}

function summarize({ size, hourlyPrice, add, remove, neverFit, overLimit }: burst.Sizing): string {
  const lists = {
    adding: add,
    removing: remove,
    "never fit": neverFit,
    "over the limit": overLimit,
  };
  const details = Object.entries(lists)
    .filter(([, names]) => names.length > 0)
    .map(([label, names]) => `; ${label} (${names.length}): ${names.slice(0, 5).join(", ")}`);
  return `Wanted: ${size.count} workers at ${hourlyPrice.toFixed(4)} an hour${details.join("")}.`;
}

function say(message: string): void {
  if (message !== lastSaid) {
    console.log(`${new Date().toISOString()} ${message}`);
  }
  lastSaid = message;
}

async function main(): Promise<void> {
  // The first signal lets an `up` finish and release its lock.
  const stopping = new AbortController();
  process.once("SIGINT", () => stopping.abort()).once("SIGTERM", () => stopping.abort());

  const stack = await openPoolStack();
  const worker = await burst.describeWorker(pool);
  let backoff = 1;
  while (!stopping.signal.aborted) {
    try {
      await round(stack, worker);
      backoff = 1;
    } catch (error) {
      if (error instanceof ConcurrentUpdateError) {
        say("The stack is locked; waiting. If no update is running, run `pulumi cancel`.");
      } else {
        backoff = Math.min(backoff * 2, LONGEST_BACKOFF);
        say(`This round failed, and the next will try again: ${(error as Error).message}`);
      }
    }
    await sleep(intervalMs * backoff, undefined, { signal: stopping.signal }).catch(() => {});
  }
}

main().catch((error: Error) => {
  console.error(error.message);
  process.exitCode = 1;
});
