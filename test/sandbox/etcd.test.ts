import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { KubernetesClient } from "../../provider/clients/kubernetes/client";
import { kubernetesCredentials } from "../../provider/config/secrets/credentials";
import type { Sandbox } from "../../sandbox";
import { referenceSecrets, talosConfig, useSandboxes } from "../support/raw-talos";
import { describeWithReference } from "../support/reference";

const HANGS = { code: "DEADLINE_EXCEEDED" };
const BRIEFLY = { timeoutMs: 100 };

const count = (sandbox: Sandbox, type: string) =>
  sandbox.history.filter((event) => event.type === type).length;

describeWithReference("sandbox machines: etcd", () => {
  const start = useSandboxes();

  it("hangs before bootstrap, bootstraps once, and lets the others join", async () => {
    const { sandbox, dial, eventually } = await start();
    const config = talosConfig(13, "controlplane");
    const machines = await Promise.all([1, 2, 3].map(() => sandbox.addMachine({ config })));
    const client = dial(machines[0]);
    const files = () => client.call("MachineService/List", { root: "/var/lib/etcd" });
    assert.equal((await eventually(files)).length, 1);
    await assert.rejects(client.call("MachineService/EtcdMemberList", {}, BRIEFLY), HANGS);
    await client.call("MachineService/Bootstrap");
    await sandbox.until("the cluster", () => machines.every(({ ready }) => ready));
    await assert.rejects(client.call("MachineService/Bootstrap"), { code: "ALREADY_EXISTS" });
    const { members } = await client.call("MachineService/EtcdMemberList");
    assert.equal(members.filter(({ id }) => BigInt(id) > 2n ** 53n).length, 3);
    assert.equal((await files()).length, 2);
    assert.deepEqual([count(sandbox, "bootstrap"), count(sandbox, "quorum-lost")], [1, 0]);
  });

  it("splits the cluster when a control plane that has not joined is bootstrapped", async () => {
    const { sandbox, dial, cluster, eventually } = await start();
    const [first] = await cluster(13);
    first.powerOff();
    const second = await sandbox.addMachine({ config: first.savedConfig });
    await eventually(() => dial(second).call("MachineService/Bootstrap"));
    first.powerOn();
    await sandbox.until("both to run", () => first.ready && second.ready);
    assert.equal(count(sandbox, "bootstrap"), 2);
    assert.equal((await dial(first).call("MachineService/EtcdMemberList")).members.length, 1);
  });

  it("takes the Kubernetes API and etcd's calls away with the quorum", async () => {
    const { sandbox, dial, cluster } = await start();
    const [a, b, c] = await cluster(13, 3);
    const credentials = await kubernetesCredentials(referenceSecrets());
    const kubernetes = new KubernetesClient({ server: sandbox.clusterEndpoint, credentials });
    a.powerOff();
    assert.equal((await kubernetes.listNodes()).length, 3);
    b.powerOff();
    const lost = sandbox.history.find(({ type }) => type === "quorum-lost");
    assert.deepEqual(lost, { type: "quorum-lost", reason: "power", machine: b, at: lost?.at });
    await assert.rejects(kubernetes.listNodes());
    await assert.rejects(dial(c).call("MachineService/EtcdStatus", {}, BRIEFLY), HANGS);
    await assert.rejects(dial(c).get("etcd", "EtcdMembers.etcd", "local"), { code: "NOT_FOUND" });
    a.powerOn();
    await sandbox.until("the quorum", () => count(sandbox, "quorum-regained") === 1 && c.ready);
    assert.equal((await kubernetes.listNodes()).length, 3);
    kubernetes.close();
  });

  it("admits no new member until a dead one is removed", async () => {
    const { sandbox, dial, cluster } = await start();
    const [a, , dead] = await cluster(13, 3);
    sandbox.removeMachine(dead);
    const fresh = await sandbox.addMachine({ config: a.config });
    await sleep(50);
    assert.equal(fresh.etcd, "none");
    const client = dial(a);
    const remove = (memberId: string) =>
      client.call("MachineService/EtcdRemoveMemberByID", { memberId });
    await assert.rejects(remove("1"), { code: "NOT_FOUND" });
    const { members } = await client.call("MachineService/EtcdMemberList");
    await remove(members.find(({ peerUrls }) => peerUrls[0].includes(dead.address)).id);
    await sandbox.until("the new member", () => fresh.etcd === "healthy");
    assert.notEqual((await client.call("MachineService/EtcdForfeitLeadership")).member, "");
    await client.call("MachineService/EtcdLeaveCluster");
    assert.deepEqual([a.etcd, sandbox.etcdMembers.length], ["none", 2]);
  });

  it("recovers the objects of a snapshot, and fails after OK on a damaged one", async () => {
    const { sandbox, dial, cluster, eventually } = await start({ snapshotBytes: 1_000_000 });
    const [old] = await cluster(13);
    sandbox.kubernetes.addWorkload({ name: "shop" });
    const snapshot = await dial(old).bytes("MachineService/EtcdSnapshot");
    assert.equal(snapshot.length % 512, 32);
    assert.deepEqual(
      createHash("sha256").update(snapshot.subarray(0, -32)).digest(),
      snapshot.subarray(-32),
    );

    sandbox.removeMachine(old);
    const fresh = await sandbox.addMachine({ config: old.savedConfig });
    const client = dial(fresh);
    const recover = async (bytes: Buffer) => {
      const halves = [{ bytes: bytes.subarray(0, 999) }, { bytes: bytes.subarray(999) }];
      await eventually(() => client.call("MachineService/EtcdRecover", halves));
      await client.call("MachineService/Bootstrap", { recoverEtcd: true });
    };
    await recover(snapshot.subarray(0, -1));
    await eventually(async () => {
      const { services } = await client.call("MachineService/ServiceList");
      assert.equal(services.find(({ id }) => id === "etcd").state, "Failed");
    });
    await recover(snapshot);
    await sandbox.until("the recovery", () => fresh.ready);
    assert.equal(count(sandbox, "bootstrap"), 2);
    assert.ok(sandbox.kubernetes.pods("shop").length > 0);
  });
});
