import { setTimeout as sleep } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import { ConcurrentUpdateError, type Stack } from "@pulumi/pulumi/automation";
import * as burst from "pulumi-talospan/burst";
import { isAbandoned } from "./lock";
import { explain, say, straysIn, summarize } from "./messages";
import { giveUpAfterMs, intervalMs, limits, pool } from "./settings";
import { openPoolStack, readCluster, resize } from "./stack";

/** Failures slow the rounds down to this many intervals, to spare Hetzner's request budget. */
const LONGEST_BACKOFF = 16;

let memory: burst.BurstMemory | undefined;
let servers: burst.PoolView | undefined;
/** What the last `up` applied. Unset after a start or a failure, so that the next round runs one. */
let applied: object | undefined;
/** What the last `up` could not create. */
let failedOrders: string[] = [];

async function round(stack: Stack, worker: burst.WorkerType): Promise<void> {
  servers = await burst.observePool(pool, await stack.exportStack());
  const refreshFirst = servers.needsRefresh;
  if (refreshFirst) {
    say("An update was interrupted, or a server is gone. Refreshing the stack.");
    applied = undefined;
    // The servers that those creates left come back as strays.
    await stack.refresh({ clearPendingCreates: true });
    servers = await burst.observePool(pool, await stack.exportStack());
  }

  const cluster = await readCluster(stack);
  const view = await burst.observeCluster(cluster);
  const seen = { ...servers, cluster: view, failedOrders, memory };
  const sizing = burst.sizePool({ ...seen, pool, worker, limits });
  [memory, failedOrders] = [sizing.memory, []];
  say(summarize(sizing, servers));

  await burst.discardStrays(cluster, sizing.discard);
  servers = { ...servers, members: servers.members.filter((it) => !sizing.discard.includes(it)) };
  const wanted = { cluster, size: sizing.size };
  if (!isDeepStrictEqual(wanted, applied)) {
    // After a start or a failure, the firewall or the snapshot may be gone too.
    const refresh = applied === undefined && !refreshFirst;
    applied = undefined;
    const onFailedCreate = (name: string): void => void failedOrders.push(name);
    await resize(stack, cluster, sizing.size, { refresh, onFailedCreate });
    applied = wanted;
    say(`The pool has ${sizing.size.count} workers.`);
  }
}

/** Resolves to why the round failed, if it did. */
async function attempt(stack: Stack, worker: burst.WorkerType): Promise<unknown> {
  try {
    return await round(stack, worker);
  } catch (error) {
    if (!(error instanceof ConcurrentUpdateError && isAbandoned(error.message))) {
      return error;
    }
    say("Removing the lock of a Pulumi process that has ended.");
    return stack.cancel().catch((failure: unknown) => failure);
  }
}

async function follow(stack: Stack, worker: burst.WorkerType, signal: AbortSignal): Promise<void> {
  let backoff = 1;
  let failingSince: number | undefined;
  while (!signal.aborted) {
    const failure = await attempt(stack, worker);
    if (failure) {
      failingSince ??= Date.now();
      if (Date.now() - failingSince >= giveUpAfterMs) {
        throw new Error(
          `Stopping, since every round has failed from ${new Date(failingSince).toISOString()} on. ` +
            `The pool's servers (${servers?.members.length ?? "unknown"}) are still billed. ${explain(failure)}`,
        );
      }
      say(`This round failed, and the next will try again. ${explain(failure)}`);
    } else {
      failingSince = undefined;
    }
    const spendsRequests = failure && !(failure instanceof ConcurrentUpdateError);
    backoff = spendsRequests ? Math.min(backoff * 2, LONGEST_BACKOFF) : 1;
    await sleep(intervalMs * backoff, undefined, { signal }).catch(() => {});
  }
}

async function main(): Promise<void> {
  // The first signal lets an `up` finish and release its lock.
  const stopping = new AbortController();
  process.once("SIGINT", () => stopping.abort()).once("SIGTERM", () => stopping.abort());

  await follow(await openPoolStack(), await burst.describeWorker(pool), stopping.signal);
  const strays = straysIn(servers);
  if (strays.length > 0) {
    say(`\`pulumi destroy\` would leave these strays running: ${strays.join(", ")}.`);
  }
}

main().catch((error: unknown) => {
  console.error(explain(error));
  process.exitCode = 1;
});
