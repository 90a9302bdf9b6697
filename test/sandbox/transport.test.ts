import assert from "node:assert/strict";
import { issueServer } from "../../provider/pki/leaves";
import {
  identity,
  referenceSecrets,
  release,
  talosConfig,
  useSandboxes,
} from "../support/raw-talos";
import { describeWithReference } from "../support/reference";

const UNAVAILABLE = { code: "UNAVAILABLE" };
const DENIED = { code: "PERMISSION_DENIED" };
const UNIMPLEMENTED = { code: "UNIMPLEMENTED" };

describeWithReference("sandbox machines: transport", () => {
  const start = useSandboxes();

  it("refuses Version and the gentler apply modes in maintenance mode up to 1.12", async () => {
    const { sandbox, dial } = await start();
    const stranger = dial(await sandbox.addMachine({ talosVersion: release(12) }), null);
    await assert.rejects(stranger.version(), UNIMPLEMENTED);
    await assert.rejects(stranger.call("MachineService/Bootstrap"), UNIMPLEMENTED);
    await assert.rejects(stranger.apply(talosConfig(12, "worker"), "NO_REBOOT"), UNIMPLEMENTED);
    await assert.rejects(stranger.apply(talosConfig(12, "worker"), "STAGED"), UNIMPLEMENTED);
    await assert.rejects(stranger.apply("a: [", "AUTO"), { code: "UNKNOWN" });
    await assert.rejects(stranger.config(), DENIED);
    assert.equal((await stranger.apply(talosConfig(12, "worker"), "AUTO")).modeDetails, "");
  });

  it("serves a reader in maintenance mode from 1.13, and ignores the node header", async () => {
    const { sandbox, dial } = await start();
    const machine = await sandbox.addMachine();
    const stranger = dial(machine, null);
    assert.equal(await stranger.version({ node: "127.9.9.9" }), "v1.13.9");
    assert.deepEqual(await stranger.status(), {
      stage: "maintenance",
      status: { ready: true, unmetConditions: [] },
    });
    await assert.rejects(stranger.call("MachineService/Reset"), DENIED);
    await assert.rejects(stranger.call("MachineService/EtcdStatus"), /machine type is not set/);
    await assert.rejects(dial(machine).version(), UNAVAILABLE);
  });

  it("answers during the install, reboots, and waits in booting for etcd", async () => {
    const { sandbox, dial } = await start();
    const machine = await sandbox.addMachine();
    await dial(machine, null).apply(talosConfig(13, "controlplane"), "AUTO");
    await sandbox.until("the reboot", () => machine.bootCount === 2);
    const stages = sandbox.history.flatMap((event) => (event.type === "stage" ? event.stage : []));
    assert.equal(stages.join(), "booting,maintenance,booting,installing,off,booting");
    assert.equal(machine.systemDisk, "/dev/sda");
  });

  it("takes only a client certificate with a role and no other usage", async () => {
    const { dial, cluster } = await start();
    const [machine] = await cluster(13);
    const ca = referenceSecrets().talosCa.issuing;
    const request = { organizations: ["os:admin"], hosts: ["x"], lifetimeMs: 60_000 };
    const asServer = { trusted: ca.certificate, leaf: await issueServer(ca, request) };
    await assert.rejects(dial(machine, null).version(), UNAVAILABLE);
    await assert.rejects(dial(machine, asServer).version(), UNAVAILABLE);
    await assert.rejects(dial(machine, await identity([])).version(), DENIED);
    const reader = dial(machine, await identity(["os:reader"]));
    assert.equal(await reader.version(), "v1.13.9");
    await assert.rejects(reader.config(), DENIED);
    await assert.rejects(reader.call("MachineService/Reboot"), DENIED);
    const elsewhere = { node: { ...machine.node, address: "127.9.9.9" } };
    await assert.rejects(dial(elsewhere).version(), UNAVAILABLE);
  });

  it("forwards through a control plane only, and hides failures under `nodes`", async () => {
    const { dial, cluster } = await start();
    const [controlPlane, worker] = await cluster(13, 1, 1);
    const client = dial(controlPlane);
    assert.equal(
      (await client.call("MachineService/Version", {}, { node: worker.address })).metadata,
      null,
    );
    assert.equal(worker.calls.at(-1)?.via, controlPlane.address);
    const nodes = [worker.address, "127.9.9.9"];
    const [good, bad] = await client.call("MachineService/Version", {}, { nodes });
    assert.deepEqual(good.metadata, { hostname: worker.address, error: "" });
    assert.match(bad.metadata.error, /i\/o timeout/);
    await assert.rejects(client.call("State/Get", {}, { nodes }), { code: "INVALID_ARGUMENT" });
    await assert.rejects(client.version({ node: `${worker.address}:50000` }), { code: "INTERNAL" });
    await assert.rejects(
      dial(worker).version({ node: controlPlane.address }),
      /no request forwarding/,
    );
    assert.equal(await dial(worker).version({ node: worker.address }), "v1.13.9");
  });
});
