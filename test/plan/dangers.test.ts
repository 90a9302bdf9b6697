import assert from "node:assert/strict";
import { itOnIdleClock } from "../histories/clock";
import { env, useClusters } from "../support/cluster";

describe("ConfigApply: dangers and warnings", () => {
  const start = useClusters();

  it("renames a node only with consent, and deletes its old Kubernetes Node", async () => {
    const { workers, sandbox } = await (await start()).run(1, 1);
    workers.nodes[0].hostname = "w-1";
    await workers.up();

    workers.nodes[0].hostname = "db-1";
    await assert.rejects(
      workers.preview(),
      /w-1: its host name would go from w-1 to db-1[^]*allow: \["rename:w-1"\]/,
    );
    workers.args = { allow: ["rename:w-1"] };
    assert.match((await workers.up()).log, /danger: .*\(allowed by "rename:w-1"\)/);
    assert.deepEqual(
      sandbox.kubernetes
        .nodes()
        .map(({ metadata }) => metadata.name)
        .sort(),
      ["cp-1", "db-1"],
    );
  });

  it("renames workers one at a time, and leaves no old Node behind", async () => {
    const { workers, sandbox } = await (await start()).run(1, 3);
    workers.nodes.forEach((node, index) => (node.hostname = `db-${index + 1}`));
    workers.args = { allow: workers.nodes.map(({ name }) => `rename:${name}`) };
    await workers.up();
    const names = sandbox.kubernetes.nodes().map(({ metadata }) => metadata.name);
    assert.deepEqual(names.sort(), ["cp-1", "db-1", "db-2", "db-3"]);
  });

  it("finds the etcd member of a node that etcd knows by another address", async () => {
    const { controlPlanes, sandbox } = await (await start()).run(3);
    const [first, , third] = controlPlanes.machines;
    const prefix = sandbox.network.subnet.split("/")[1];
    const addresses = [sandbox.allocateAddress(), first.address].map((one) => `${one}/${prefix}`);
    first.patchConfig({ machine: { network: { interfaces: [{ interface: "eth0", addresses }] } } });
    await sandbox.until("etcd to move", () => !sandbox.etcdMembers.includes(first.address));
    third.powerOff();
    await assert.rejects(controlPlanes.preview(), /cp-1: etcd would lose its quorum/);
  });

  it("refuses to drop a key in use", async () => {
    const { controlPlanes } = await (await start()).run(1);
    controlPlanes.config = {
      patches: [{ cluster: { secretboxEncryptionSecret: Buffer.alloc(32, 7).toString("base64") } }],
    };
    await assert.rejects(
      controlPlanes.up(),
      /allow: \["drop-key:cluster.secretboxEncryptionSecret"\]/,
    );
    assert.deepEqual(controlPlanes.applyCounts, [0]);
  });

  it("refuses downgrades of Talos and of Kubernetes", async () => {
    const { controlPlanes } = await (await start()).run(1);
    controlPlanes.config = { talosVersion: "v1.13.2", kubernetesVersion: "1.35.0" };
    await assert.rejects(
      controlPlanes.preview(),
      /allow: \["downgrade:talos-v1.13.2","downgrade:kubernetes-1.35.0"\]/,
    );
  });

  it("sends no secret to a known address that now answers without authentication", async () => {
    const cluster = await (await start()).run(3);
    const { controlPlanes, sandbox } = cluster;
    const blank = await sandbox.replaceWithBlank(controlPlanes.machines[2]);
    await assert.rejects(
      controlPlanes.up(),
      /cp-3: .*answers without authentication[^]*allow: \["reinstall:cp-3"\]/,
    );
    assert.deepEqual(blank.unauthenticatedConfigs, []);

    controlPlanes.args = { allow: ["reinstall:cp-3"] };
    await controlPlanes.up();
    await sandbox.until("the new machine to join etcd", () => blank.etcd === "healthy");
    assert.equal(sandbox.etcdMembers.length, 3);
  });

  itOnIdleClock(
    "refuses a reboot that would cost the quorum, and still makes a live change",
    async () => {
      const { controlPlanes } = await (await start()).run(3);
      controlPlanes.machines[2].powerOff();
      controlPlanes.args = { skip: ["unreachable"], timeouts: { call: "1s" } };
      controlPlanes.config = { patches: [env("hello")] };
      await assert.rejects(
        controlPlanes.preview(),
        /cp-1, cp-2: etcd would lose its quorum.*cp-3[^]*"quorum-loss:cp-1"/,
      );

      controlPlanes.config = { nodeLabels: { tier: "gold" } };
      await controlPlanes.up();
      assert.deepEqual(controlPlanes.applyCounts, [1, 1, 0]);
    },
  );

  it("refuses a config that is too new for the node", async () => {
    const cluster = await (await start({ talosVersion: "v1.11.6" })).run(1);
    const { yaml } = await cluster.spec("controlplane", {
      talosVersion: "v1.13.9",
      kubernetesVersion: "1.33.1",
    });
    cluster.controlPlanes.args = { config: { yaml } };
    await assert.rejects(cluster.controlPlanes.preview(), /cp-1: .*HostnameConfig.*1\.12/);
  });

  it("refuses to make a worker of a control plane", async () => {
    const cluster = await (await start()).run(1);
    cluster.controlPlanes.args = { config: await cluster.spec("worker") };
    await assert.rejects(
      cluster.controlPlanes.preview(),
      /cp-1: it is a controlplane, and the config is for a worker/,
    );
  });

  it("refuses two nodes that trade addresses", async () => {
    const { workers } = await (await start()).run(1, 2);
    [workers.nodes[0].name, workers.nodes[1].name] = ["w-2", "w-1"];
    await assert.rejects(workers.preview(), /still belongs to w-1/);
  });

  it("warns of a new cluster endpoint, a shared address and a pod MTU that does not fit", async () => {
    const { controlPlanes } = await (await start()).run(2);
    const link = { interface: "eth0", addresses: ["127.10.9.9/16"] };
    controlPlanes.config = {
      clusterEndpoint: "https://127.0.0.1:1",
      kubespan: true,
      patches: [{ machine: { network: { interfaces: [link] } } }],
    };
    const { log } = await controlPlanes.preview();
    assert.match(log, /warning: cp-1, cp-2: the cluster endpoint changes/);
    assert.match(log, /warning: cp-1, cp-2: these nodes all have the address 127.10.9.9/);
    assert.match(
      log,
      /warning: cp-1, cp-2: Flannel's MTU of 1500 does not fit inside KubeSpan's 1420/,
    );
  });
});
