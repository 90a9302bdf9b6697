import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { conditionOf, isReady } from "../../../provider/clients/kubernetes/objects";
import { workloadManifest, type WorkloadOptions } from "../../../sandbox/kubernetes/manifests";
import { observeCluster, sizePool } from "../../../sdk/burst";
import { eventually } from "../../support/kubernetes";
import type { RealCluster } from "./control-plane";

const labels = { pool: "burst" };
const pool = {
  namePrefix: "b",
  serverType: "cx33",
  locations: ["fsn1"],
  nodeLabels: labels,
  nodeTaints: { burst: "NoSchedule" },
};
const worker = {
  allocatable: { cpu: "4", memory: "8Gi", pods: "110" },
  labels: {},
  hourlyPrice: 1,
};

const container = (name: string, cpu: string) => ({
  name,
  image: name,
  resources: { limits: { cpu } },
});
const workload = (options: WorkloadOptions) =>
  workloadManifest({
    nodeSelector: labels,
    tolerations: [{ key: "burst", operator: "Exists" }],
    ...options,
  });

const WORKLOADS = [
  workload({
    name: "agent",
    kind: "DaemonSet",
    tolerations: [{ operator: "Exists" }],
    containers: [container("agent", "500m")],
  }),
  // Two would share a worker but for the agent, the sidecar or the init container.
  workload({
    name: "job",
    replicas: 3,
    initContainers: [
      { ...container("sidecar", "500m"), restartPolicy: "Always" },
      container("init", "1500m"),
    ],
  }),
  workload({ name: "huge", requests: { cpu: "3600m" } }),
  workload({ name: "intolerant", tolerations: [] }),
];

/** Holds `sizePool` to the real scheduler. */
export async function checkSizing(
  cluster: RealCluster,
  kubectl: (...args: string[]) => Promise<string>,
) {
  const observe = async () => {
    const view = await observeCluster({
      secrets: cluster.secrets,
      kubernetesEndpoint: cluster.server,
    });
    return { ...view, pods: view.pods.filter((pod) => pod.metadata.namespace === "default") };
  };
  const settlesAt = (running: number, unschedulable: number) =>
    eventually(`${running} running and ${unschedulable} unschedulable pods`, async () => {
      const { pods } = await observe();
      const waiting = pods.filter(
        (pod) => conditionOf(pod, "PodScheduled")?.reason === "Unschedulable",
      );
      return pods.filter(isReady).length === running && waiting.length === unschedulable;
    });

  const file = join(dirname(cluster.kubeconfig), "workloads.json");
  writeFileSync(file, JSON.stringify({ apiVersion: "v1", kind: "List", items: WORKLOADS }));
  await kubectl("create", "--filename", file);
  await settlesAt(0, 5);
  const { add, neverFit } = sizePool({
    cluster: await observe(),
    pool,
    worker,
    members: [],
    limits: { max: 10 },
  });
  assert.deepEqual(
    neverFit.map((name) => name.replace(/-\w+$/, "")),
    ["default/huge", "default/intolerant"],
  );
  assert.equal(add.length, 3);

  for (const [before, name] of add.entries()) {
    // The second taint lets the agent on first, as a node's NotReady start does.
    const taints = ["burst", "starting"].map((key) => ({ key, effect: "NoSchedule" }));
    await cluster.addNode(name, { labels, taints });
    await settlesAt(2 * before + 1, 5 - before);
    await kubectl("taint", "node", name, "starting-");
    await settlesAt(2 * before + 2, 4 - before);
  }
}
