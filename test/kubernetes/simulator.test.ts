import assert from "node:assert/strict";
import { isReady } from "../../provider/clients/kubernetes/objects";
import { KubernetesCluster } from "../../sandbox/kubernetes/cluster";
import { bootstrapManifests } from "../../sandbox/kubernetes/manifests";
import { eventually, simulatedCluster, type SimulatedCluster } from "../support/kubernetes";
import { kubernetesContract } from "./contract";

describe("the simulated Kubernetes API", () => {
  let cluster: SimulatedCluster;
  before(async () => (cluster = await simulatedCluster()));
  after(() => cluster.stop());
  kubernetesContract(() => cluster);
});

describe("simulated Nodes", () => {
  const kubelet = { name: "w-1", bootId: "boot-1", version: "v1.35.1", addresses: ["127.0.0.1"] };
  const taints = [{ key: "dedicated", effect: "NoSchedule" }];
  let model: KubernetesCluster;
  beforeEach(() => {
    model = new KubernetesCluster({ notReadyAfterMs: 600_000 });
    model.installCni();
    model.reportKubelet(kubelet);
  });

  it("are NotReady until a CNI is installed", () => {
    const bare = new KubernetesCluster();
    bare.createMissing(bootstrapManifests({ flannel: false, proxyImage: "kube-proxy:v1.35.1" }));
    bare.reportKubelet(kubelet);
    assert.equal(isReady(bare.node("w-1")!), false);
    bare.installCni();
    assert.equal(isReady(bare.node("w-1")!), true);
  });

  it("stay Ready for a while after their machine dies", async () => {
    model.settled();
    model.stopKubelet("w-1");
    assert.equal(isReady(model.node("w-1")!), true);
    model.timings.notReadyAfterMs = 1;
    model.stopKubelet("w-1");
    await eventually("NotReady", () => !isReady(model.node("w-1")!));
  });

  it("take a worker's taints only at registration, and a control plane's at any time", () => {
    model.reportKubelet({ ...kubelet, bootId: "boot-2", taints });
    assert.deepEqual(model.node("w-1")?.spec.taints, []);
    model.reportKubelet({ ...kubelet, name: "w-2", taints });
    assert.deepEqual(model.node("w-2")?.spec.taints, taints);
    model.reportKubelet({ ...kubelet, name: "cp-1", controlPlane: true, taints });
    model.reportKubelet({ ...kubelet, name: "cp-1", controlPlane: true });
    assert.deepEqual(model.node("cp-1")?.spec.taints, []);
  });

  it("follow their machine's labels", () => {
    model.reportKubelet({ ...kubelet, labels: { old: "1" } });
    model.reportKubelet({ ...kubelet, labels: { new: "1" } });
    const labels = model.node("w-1")?.metadata.labels;
    assert.deepEqual([labels?.old, labels?.new], [undefined, "1"]);
  });

  it("come back after a deletion only when the kubelet restarts", () => {
    model.delete("Node", "w-1");
    model.reportKubelet(kubelet);
    assert.equal(model.node("w-1"), undefined);
    model.stopKubelet("w-1");
    model.reportKubelet(kubelet);
    assert.ok(model.node("w-1"));
  });

  it("can be drained by Talos itself, within budgets", async () => {
    model.addWorkload({ name: "web" });
    model.addBudget({ name: "web", minAvailable: 1 });
    await eventually("web to run", () => model.pods("web").some(isReady));
    assert.equal(model.drain("w-1"), false);
    assert.equal(model.pods("web")[0]?.metadata.deletionTimestamp, undefined);
    model.delete("PodDisruptionBudget", "web", "default");
    await eventually("the drain", () => model.drain("w-1"));
    model.setUnschedulable("w-1", false);
    assert.deepEqual(
      model.cordons.map(({ cordoned }) => cordoned),
      [true, false],
    );
  });

  it("return from a snapshot with their pods, and without what came later", () => {
    model.addWorkload({ name: "web", replicas: 2 });
    const snapshot = model.serialize();
    const uids = () => model.pods().map((pod) => pod.metadata.uid);
    const before = uids();
    model.addWorkload({ name: "later" });
    model.restore(snapshot);
    assert.deepEqual(uids(), before);
  });
});
