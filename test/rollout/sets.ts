import { NodeSet, type TestCluster } from "../support/cluster";

/** Moves the set's last node into a resource of its own. */
export async function splitOff(
  cluster: TestCluster,
  set: NodeSet,
  role: "controlplane" | "worker",
) {
  const other = new NodeSet(cluster, role, "other", set.machines.slice(-1));
  other.nodes = set.nodes.splice(-1);
  await set.up();
  await other.up();
  return other;
}
