import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { document, patched, talosConfig, useSandboxes } from "../support/raw-talos";
import { describeWithReference } from "../support/reference";

const KUBESPAN = document("KubeSpanConfig", { enabled: true });
const ONLY_KUBESPAN = [{ protocol: "udp", port: 51820 }];
const SILENT = { code: "DEADLINE_EXCEEDED" };
const BRIEFLY = { timeoutMs: 150 };

describeWithReference("sandbox machines: networking", () => {
  const start = useSandboxes();
  const cloudWorker = (more = {}) => ({
    platform: "hcloud",
    hostname: "burst",
    userData: talosConfig(13, "worker", KUBESPAN),
    firewall: ONLY_KUBESPAN,
    ...more,
  });

  it("moves to a static address, and back when the try runs out", async () => {
    const { sandbox, dial, cluster, eventually } = await start();
    const [machine] = await cluster(13);
    const node = await sandbox.nodeAt(sandbox.allocateAddress());
    const link = document("LinkConfig", {
      name: "eth0",
      addresses: [{ address: `${node.address}/16` }],
      routes: [{ gateway: sandbox.network.gateway }],
    });
    const [before, moved] = [machine.config!, patched(machine.config!, link)];
    const old = dial(machine);
    await old.apply(moved, "TRY");
    await assert.rejects(old.version(BRIEFLY), SILENT);
    await assert.rejects(dial(machine).version(), { code: "UNAVAILABLE" });
    await eventually(() => dial({ node }).apply(before, "NO_REBOOT"));
    await old.apply(moved, "TRY", { tryModeTimeout: { nanos: 20e6 } });
    await sandbox.until("the revert", () => !machine.trying);
    assert.deepEqual(machine.addresses, [machine.address]);
  });

  it("drops off the network for a wrong address, a wrong link or a link without DHCP", async () => {
    const { sandbox, cluster } = await start();
    const [machine] = await cluster(13);
    const before = machine.config!;
    const legacy = (device: object) => ({ machine: { network: { interfaces: [device] } } });
    const addressesWith = (...patches: object[]) => {
      machine.setConfig(patched(before, ...patches));
      return machine.addresses;
    };
    assert.deepEqual(
      addressesWith(legacy({ interface: "eth0", addresses: ["127.99.0.5/24"] })),
      [],
    );
    assert.equal(sandbox.history.findLast((event) => event.type === "down")?.reason, "network");
    assert.deepEqual(addressesWith(legacy({ deviceSelector: { driver: "ig*" }, mtu: 1400 })), []);
    assert.deepEqual(addressesWith(document("DHCPv4Config", { name: "eth7" })), []);
    assert.deepEqual(addressesWith(legacy({ interface: "eth7", mtu: 1400 })), [machine.address]);
    const bond = {
      interface: "bond0",
      dhcp: true,
      bond: { mode: "active-backup", interfaces: ["eth0"] },
    };
    assert.deepEqual(addressesWith(legacy(bond)), [machine.address]);
    const alias = document("LinkAliasConfig", {
      name: "net0",
      selector: { match: 'link.driver == "igb"' },
    });
    assert.deepEqual(addressesWith(alias, document("DHCPv4Config", { name: "net0" })), [
      machine.address,
    ]);
  });

  it("blocks new connections with its firewall, and spares open ones", async () => {
    const { sandbox, dial, cluster } = await start();
    const [machine] = await cluster(13);
    const open = dial(machine);
    await open.apply(
      patched(machine.config!, document("NetworkDefaultActionConfig", { ingress: "block" })),
      "AUTO",
    );
    await assert.rejects(dial(machine).version(BRIEFLY), SILENT);
    const rule = document("NetworkRuleConfig", {
      name: "apid",
      portSelector: { ports: ["50000-50001"], protocol: "tcp" },
      ingress: [{ subnet: sandbox.network.subnet }],
    });
    await open.apply(patched(machine.config!, rule), "AUTO");
    assert.equal(await dial(machine).version(), "v1.13.9");
  });

  it("joins a cloud worker only once KubeSpan gets through the NAT and its firewall", async () => {
    const { sandbox, dial, cluster, eventually } = await start();
    const [controlPlane] = await cluster(13);
    const externalAddress = sandbox.allocateAddress("cloud");
    const worker = await sandbox.addMachine(cloudWorker({ firewall: [], externalAddress }));
    const client = dial(controlPlane);
    const states = async () =>
      (await client.list("kubespan", "KubeSpanPeerStatuses.kubespan")).map(({ state }) => state);
    assert.deepEqual(worker.node, { address: worker.address });
    controlPlane.patchConfig(KUBESPAN);
    await eventually(async () => assert.deepEqual(await states(), ["down"]));
    assert.equal(worker.stage, "booting");
    worker.setFirewall(ONLY_KUBESPAN);
    await sandbox.until("the worker", () => worker.ready);
    assert.deepEqual(await states(), ["up"]);
    const [{ address: inTunnel }] = await client.list("kubespan", "KubeSpanPeerSpecs.kubespan");
    assert.equal(await client.version({ node: worker.address }), "v1.13.9");
    assert.equal(await client.version({ node: inTunnel }), "v1.13.9");
    await assert.rejects(client.version({ node: externalAddress }), { code: "UNAVAILABLE" });
  });

  it("reports a dead peer up for a while, and keeps a deleted node in discovery", async () => {
    const { sandbox, dial, cluster, frozen } = await start();
    const [controlPlane] = await cluster(13, 1, 0, KUBESPAN);
    const worker = await sandbox.addMachine(cloudWorker());
    await sandbox.until("the worker", () => worker.ready);
    const client = dial(controlPlane);
    const peers = () => client.list("kubespan", "KubeSpanPeerStatuses.kubespan");
    const repair = sandbox.cutKubeSpan(controlPlane, worker);
    await assert.rejects(client.version({ node: worker.address }), { code: "UNAVAILABLE" });
    await sleep(150);
    assert.equal((await peers())[0].state, "down");
    repair();
    await sleep(1000);
    sandbox.speed = 15;
    sandbox.removeMachine(worker);
    assert.equal((await peers())[0].state, "up");
    const members = await frozen(() => client.list("cluster", "Members.cluster"));
    assert.ok(members.some(({ hostname }) => hostname === "burst"));
    sandbox.speed = 1e9;
    await sleep(5);
    assert.deepEqual(await peers(), []);
  });

  it("answers at a bare address when addresses are bound", async function () {
    if (process.platform !== "linux") {
      this.skip();
    }
    const { sandbox, dial } = await start({ bindAddresses: true });
    const machine = await sandbox.addMachine();
    assert.deepEqual(machine.node, { address: machine.address });
    assert.equal(await dial(machine, null).version(), "v1.13.9");
  });
});
