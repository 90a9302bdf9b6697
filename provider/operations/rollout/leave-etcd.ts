import type { Task } from "../../base/reporter";
import { NotYet } from "../../base/wait";
import { hasCode } from "../../clients/talos/errors";
import { etcdMembers, findMember, membersIfAny } from "../etcd";
import { waitForCluster } from "../cluster-wait";
import { type Machine, awaitQuorumWithout } from "./admission";
import type { Rollout } from "./context";

/** Takes a machine that is gone off etcd's list, where it would count against the quorum for ever. */
export async function dropDeadMember(
  rollout: Rollout,
  machine: Machine,
  task: Task,
): Promise<void> {
  const { cluster, gate, settings } = rollout;
  await gate.pass(1, async () => {
    const dead = findMember(await membersIfAny(cluster), machine);
    if (!dead || dead.healthy) {
      return;
    }
    await awaitQuorumWithout(rollout, { ...machine, node: undefined }, "removal", task);
    const wait = { condition: `etcd to drop ${machine.name}`, timeoutMs: settings.timeouts.health };
    await waitForCluster(task, wait, async () => {
      const members = await etcdMembers(cluster);
      const helper = members.find(({ healthy, learner }) => healthy && !learner);
      if (!helper?.addresses[0]) {
        return new NotYet("no member is healthy");
      }
      const node = cluster.node({ address: helper.addresses[0] }, helper.hostname);
      return node.etcdRemoveMember(dead.id).catch((error: unknown) => {
        if (!hasCode(error, "NOT_FOUND")) {
          throw error;
        }
      });
    });
  });
}
