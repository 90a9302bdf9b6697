import type { KubernetesNode } from "../../clients/kubernetes/nodes";
import { belongsToNode, isFinished, type Taint } from "../../clients/kubernetes/objects";
import { Host, HOSTNAME_LABEL, tenantOf, type NodeShape, type Tenant } from "./host";
import type { BurstMember, SizingInput } from "./model";
import type { Policy } from "./policy";

/** A member, as the cluster shows it. */
export interface Worker {
  readonly name: string;
  /** Absent when it takes no pods: it is cordoned, or should be Ready by now and is not. */
  readonly host?: Host;
  /** How many pods would have to move if it went. */
  readonly load: number;
  readonly idleSince?: number;
  /** Idle for the whole cool-down, or never joined. */
  readonly expendable: boolean;
}

export interface Survey {
  readonly workers: Worker[];
  /** What a real worker offers, once one has been seen. */
  readonly allocatable?: Record<string, string>;
  /** A worker that does not exist yet. */
  newHost(): Host;
}

export function surveyWorkers(input: SizingInput, policy: Policy, now: number): Survey {
  const { cluster, members, memory } = input;
  const nodes = new Map(cluster.nodes.map((node) => [node.name, node]));
  const sample = members.map(({ name }) => nodes.get(name)).find((node) => node?.ready);
  const allocatable = sample?.allocatable ?? memory?.allocatable;
  const daemons = cluster.daemonSets.map(({ metadata: { namespace }, spec: { template } }) =>
    tenantOf({ metadata: { ...template.metadata, namespace }, spec: template.spec }),
  );
  const expected = (name: string): NodeShape => ({
    name,
    labels: { ...input.worker.labels, ...input.pool.nodeLabels, [HOSTNAME_LABEL]: name },
    taints: Object.entries(input.pool.nodeTaints ?? {}).map(parseTaint),
    allocatable: allocatable ?? input.worker.allocatable,
  });
  const tenants = tenantsByNode(input);

  const workers = members.map(({ name, createdAt }: BurstMember): Worker => {
    const node = nodes.get(name);
    const pods = tenants.get(name) ?? [];
    const young = now - createdAt.getTime() < policy.bootTimeoutMs;
    const shape = shapeOf(node, young ? expected(name) : undefined);
    const host = shape && new Host(shape, daemons);
    pods.forEach((pod) => host?.place(pod));

    const booting = young && !node?.ready;
    const inOthersHands = node?.unschedulable && !node.cordonedByUs;
    const idle = pods.length === 0 && !booting && !inOthersHands;
    const idleSince = idle ? (memory?.idleSince[name] ?? now) : undefined;
    const expendable = idleSince !== undefined && (!node || now - idleSince >= policy.coolDownMs);
    return { name, host, load: pods.length, idleSince, expendable };
  });
  return { workers, allocatable, newHost: () => new Host(expected(""), daemons) };
}

/** A young node counts as what it will be, for it is NotReady and tainted at first. */
function shapeOf(node?: KubernetesNode, expected?: NodeShape): NodeShape | undefined {
  if (node?.unschedulable) {
    return undefined;
  }
  if (expected) {
    return { ...expected, labels: { ...expected.labels, ...node?.labels } };
  }
  return node?.ready ? node : undefined;
}

function tenantsByNode({ cluster, members }: SizingInput): Map<string, Tenant[]> {
  const byNode = new Map(members.map(({ name }) => [name, [] as Tenant[]]));
  for (const pod of cluster.pods) {
    if (!belongsToNode(pod) && !isFinished(pod) && !pod.metadata.deletionTimestamp) {
      byNode.get(pod.spec.nodeName ?? "")?.push(tenantOf(pod));
    }
  }
  return byNode;
}

function parseTaint([key, text]: [string, string]): Taint {
  const colon = text.lastIndexOf(":");
  return { key, value: text.slice(0, Math.max(colon, 0)), effect: text.slice(colon + 1) };
}
