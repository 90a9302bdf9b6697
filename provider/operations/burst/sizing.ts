import {
  belongsToNode,
  conditionOf,
  qualifiedName,
  type Pod,
} from "../../clients/kubernetes/objects";
import { tenantOf, type Host, type Tenant } from "./host";
import type { Sizing, SizingInput } from "./model";
import { nameMembers } from "./names";
import { policyOf, type Policy } from "./policy";
import { surveyWorkers, type Survey, type Worker } from "./workers";

/** An unschedulable pod. */
interface Waiting extends Tenant {
  readonly name: string;
  readonly uid: string;
  readonly since: number;
}

interface Packing {
  /** Every host that got a pod. */
  readonly needed: Set<Host>;
  readonly newHosts: number;
  readonly neverFit: Waiting[];
  readonly overLimit: Waiting[];
}

/** How large a pool should be for the pods that wait, and which of its workers go. It does no I/O. */
export function sizePool(input: SizingInput): Sizing {
  const now = (input.now ?? new Date()).getTime();
  const policy = policyOf(input.limits, input.worker.hourlyPrice);
  const survey = surveyWorkers(input, policy, now);
  const waiting = input.cluster.pods.flatMap(asWaiting);

  // The scheduler has rules that we do not know, such as a volume's zone. A pod that it keeps off
  // an empty worker for a whole cool-down must not keep that worker, nor buy the next.
  const spare = survey.workers.filter(({ expendable }) => expendable);
  const known = new Set(input.memory?.refused);
  const isRefused = (pod: Waiting): boolean =>
    known.has(pod.uid) ||
    (now - pod.since >= policy.coolDownMs && spare.some(({ host }) => host?.fits(pod)));
  const refused = new Set(waiting.filter(isRefused));

  const workers = survey.workers
    .filter(({ expendable, host }) => host || !expendable)
    .sort(mostUsefulFirst)
    .slice(0, policy.most);
  const packing = pack(
    waiting.filter((pod) => !refused.has(pod)),
    workers,
    survey,
    policy,
  );
  const kept = workersToKeep(workers, packing, policy);
  const count = Math.max(kept.length + packing.newHosts, policy.fewest);

  const names = (items: readonly { name: string }[]): string[] => items.map(({ name }) => name);
  return {
    ...nameMembers(input.pool, names(input.members), names(kept), count),
    neverFit: names([...packing.neverFit, ...refused]),
    overLimit: names(packing.overLimit),
    hourlyPrice: count * input.worker.hourlyPrice,
    memory: {
      idleSince: idleTimes(survey.workers),
      refused: [...refused].map(({ uid }) => uid),
      allocatable: survey.allocatable,
    },
  };
}

function asWaiting(pod: Pod): Waiting[] {
  const scheduled = conditionOf(pod, "PodScheduled");
  const { uid = "", deletionTimestamp } = pod.metadata;
  // A nominated pod has a node already, and waits for the pods that it preempts.
  const served = pod.spec.nodeName || pod.status.nominatedNodeName;
  if (scheduled?.reason !== "Unschedulable" || served || deletionTimestamp || belongsToNode(pod)) {
    return [];
  }
  const since = Date.parse(scheduled.lastTransitionTime ?? "");
  return [{ ...tenantOf(pod), name: qualifiedName(pod), uid, since }];
}

function mostUsefulFirst(a: Worker, b: Worker): number {
  return (
    b.load - a.load ||
    Number(a.expendable) - Number(b.expendable) ||
    a.name.localeCompare(b.name, "en", { numeric: true })
  );
}

/** First fit, largest pod first: onto the workers that exist or boot, then onto new ones. */
function pack(pods: Waiting[], workers: Worker[], survey: Survey, { most }: Policy): Packing {
  const empty = survey.newHost();
  const hosts = workers.flatMap(({ host }) => host ?? []);
  const packing = {
    needed: new Set<Host>(),
    newHosts: 0,
    neverFit: [] as Waiting[],
    overLimit: [] as Waiting[],
  };
  const shares = new Map(pods.map((pod) => [pod, empty.shareFor(pod)]));
  for (const [pod] of [...shares].sort(([, a], [, b]) => b - a)) {
    let host = hosts.find((candidate) => candidate.fits(pod));
    if (!host && empty.fits(pod) && workers.length + packing.newHosts < most) {
      host = survey.newHost();
      hosts.push(host);
      packing.newHosts++;
    }
    if (host) {
      host.place(pod);
      packing.needed.add(host);
    } else {
      (empty.fits(pod) ? packing.overLimit : packing.neverFit).push(pod);
    }
  }
  return packing;
}

function workersToKeep(workers: Worker[], { needed, newHosts }: Packing, policy: Policy): Worker[] {
  const canGo = ({ expendable, host }: Worker): boolean =>
    expendable && !(host && needed.has(host));
  const staying = workers.filter((worker) => !canGo(worker));
  const shortfall = Math.max(policy.fewest - staying.length - newHosts, 0);
  return [...staying, ...workers.filter(canGo).slice(0, shortfall)];
}

function idleTimes(workers: Worker[]): Record<string, number> {
  return Object.fromEntries(
    workers.flatMap(({ name, idleSince }) => (idleSince === undefined ? [] : [[name, idleSince]])),
  );
}
