import type { Task } from "../../base/reporter";
import { NotYet } from "../../base/wait";
import { CORDON_LABEL } from "../../clients/kubernetes/nodes";
import { etcdMembers, findMember, quorumRisk } from "../etcd";
import { isControlPlane } from "../fleet";
import { formatNames } from "../plan/name-ranges";
import { waitForCluster } from "../cluster-wait";
import type { Rollout } from "./context";

export interface Machine {
  readonly name: string;
  readonly address: string;
  /** The name of its Kubernetes Node, which is its etcd member's too. */
  readonly hostname?: string;
}

/** How many of this fleet's nodes may be away at once. */
export function limitOf(rollout: Rollout): number {
  return isControlPlane(rollout) ? 1 : rollout.settings.maxUnavailable;
}

/** Waits until etcd keeps its quorum without this control plane. */
export async function awaitQuorumWithout(
  rollout: Rollout,
  machine: Machine,
  how: "reboot" | "removal",
  task: Task,
): Promise<void> {
  const consent = `quorum-loss:${machine.name}`;
  if (!isControlPlane(rollout) || rollout.settings.allow.includes(consent)) {
    return;
  }
  const wait = {
    condition: `etcd to be able to spare ${machine.name}`,
    timeoutMs: rollout.settings.timeouts.health,
    advice: `Mend or remove the sick members first, or accept the outage with allow: ["${consent}"].`,
  };
  await waitForCluster(task, wait, async () => {
    const members = await etcdMembers(rollout.cluster);
    const risk = quorumRisk(members, findMember(members, machine), how);
    return risk === undefined ? undefined : new NotYet(risk);
  });
}

/** Waits until no Node has gone down since the start, and earlier runs have left room for one more. */
export async function awaitRoomFor(rollout: Rollout, machine: Machine, task: Task): Promise<void> {
  const { cluster, gate, readyAtStart, settings } = rollout;
  if (!rollout.kubernetesUp) {
    return;
  }
  const wait = {
    condition: `the cluster to be able to spare ${machine.name}`,
    timeoutMs: settings.timeouts.health,
    advice:
      "Bring those nodes back, or take them out of the program. To go on without one, run " +
      `\`kubectl label node NAME ${CORDON_LABEL}-\` and then \`pulumi up\` again.`,
  };
  await waitForCluster(task, wait, async () => {
    gate.throwIfHalted();
    const registered = await (await cluster.kubernetes()).listNodes();
    const down = registered.filter(
      ({ name, ready }) => !ready && name !== machine.hostname && !gate.away.has(name),
    );
    const fallen = down.filter(({ name }) => readyAtStart.has(name));
    if (fallen.length > 0) {
      return new NotYet(
        `${formatNames(fallen.map(({ name }) => name))} went down during the rollout`,
      );
    }
    const stranded = down.filter(({ cordonedByUs }) => cordonedByUs).map(({ name }) => name);
    if (
      !isControlPlane(rollout) &&
      stranded.length > 0 &&
      stranded.length + gate.away.size >= settings.maxUnavailable
    ) {
      return new NotYet(`${formatNames(stranded)} did not come back from an earlier rollout`);
    }
    // Taken here, with no wait after the count, so that two nodes cannot both take the last place.
    gate.away.add(machine.hostname ?? machine.name);
    return undefined;
  });
}
