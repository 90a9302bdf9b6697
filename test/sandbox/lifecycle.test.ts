import assert from "node:assert/strict";
import { useSandboxes } from "../support/raw-talos";
import { describeWithReference } from "../support/reference";

const TO_MAINTENANCE = {
  reboot: true,
  systemPartitionsToWipe: ["STATE", "EPHEMERAL"].map((label) => ({ label, wipe: true })),
};
const SCHEMATIC = "b".repeat(64);
const containerd = { driver: "CRI", namespace: "NS_SYSTEM" } as const;

const installer = (tag: string) => `ghcr.io/siderolabs/installer:${tag}`;

describeWithReference("sandbox machines: reboot, reset and upgrade", () => {
  const start = useSandboxes();

  it("acknowledges a reboot and goes on answering from the old boot", async () => {
    const { dial, cluster, frozen } = await start();
    const [machine] = await cluster(13);
    const client = dial(machine);
    const bootId = () =>
      client.call("MachineService/Read", { path: "/proc/sys/kernel/random/boot_id" });
    const before = await bootId();
    await frozen(() => client.call("MachineService/Reboot"));
    assert.deepEqual(await bootId(), before);
    assert.equal((await client.status()).stage, "running");
  });

  it("wipes the OS and powers off on a default reset, leaving a dead etcd member", async () => {
    const { sandbox, dial, cluster } = await start();
    const [, , machine] = await cluster(13, 3);
    await dial(machine).call("MachineService/Reset");
    await sandbox.until("the power to go", () => !machine.poweredOn);
    assert.deepEqual([machine.systemDisk, machine.savedConfig], [undefined, undefined]);
    assert.equal(sandbox.etcdMembers.length, 3);
  });

  it("leaves etcd on a graceful reset, but the last member reboots unwiped", async () => {
    const { sandbox, dial, cluster } = await start();
    const [last, first] = await cluster(13, 2);
    await dial(first).call("MachineService/Reset", { ...TO_MAINTENANCE, graceful: true });
    await sandbox.until("maintenance mode", () => first.stage === "maintenance");
    assert.deepEqual(sandbox.etcdMembers, [last.address]);
    assert.equal(sandbox.kubernetes.nodes().length, 2);
    assert.equal((await dial(last).list("cluster", "Members.cluster")).length, 1);
    await dial(last).call("MachineService/Reset", { ...TO_MAINTENANCE, graceful: true });
    await sandbox.until("the reboot", () => last.bootCount === 2 && last.ready);
    assert.equal(last.etcd, "healthy");
  });

  it("guards etcd in the legacy upgrade, and returns on the old version after too long a jump", async () => {
    const { sandbox, dial, cluster } = await start();
    const [controlPlane, , worker] = await cluster(11, 2, 1);
    const upgrade = (machine, tag: string) =>
      dial(machine).call("MachineService/Upgrade", { image: installer(tag), preserve: true });
    await assert.rejects(upgrade(controlPlane, "v1.12.11"), /member count\(2\)/);
    await assert.rejects(upgrade(worker, "v1.14.0"), /error validating installer image/);
    await upgrade(worker, "v1.9.6");
    await sandbox.until("the reboot", () => worker.bootCount === 2 && worker.ready);
    assert.equal(worker.talosVersion, "v1.11.6");
    await upgrade(worker, "v1.13.9");
    await sandbox.until("the reboot", () => worker.bootCount === 3 && worker.ready);
    assert.equal(await dial(worker).version(), "v1.13.9");
    assert.deepEqual(
      sandbox.kubernetes.cordons.map(({ cordoned }) => cordoned),
      [true, false, true, false],
    );
    await assert.rejects(dial(controlPlane).call("ImageService/Pull"), { code: "UNIMPLEMENTED" });
  });

  it("needs a pull for the lifecycle upgrade, reports failure as OK, and never reboots", async () => {
    const { sandbox, dial, cluster } = await start();
    const [machine] = await cluster(13);
    const client = dial(machine);
    const imageRef = `factory.talos.dev/metal-installer/${SCHEMATIC}:v1.14.0`;
    const pull = () => client.call("ImageService/Pull", { containerd, imageRef });
    const upgrade = async (imageName: string) =>
      (await client.call("LifecycleService/Upgrade", { containerd, source: { imageName } })).at(-1)
        .progress.exitCode;
    await assert.rejects(upgrade(imageRef), { code: "INTERNAL" });
    await assert.rejects(pull(), { code: "NOT_FOUND" });
    sandbox.registerSchematic({ id: SCHEMATIC, extensions: ["siderolabs/zfs"] });
    const { name } = (await pull()).at(-1);
    const repair = machine.faults.installer("fails");
    assert.equal(await upgrade(name), 1);
    repair();
    assert.equal(await upgrade(name), 0);
    assert.deepEqual([machine.ready, await client.version()], [true, "v1.13.9"]);
    machine.reboot();
    await sandbox.until("the reboot", () => machine.bootCount === 2 && machine.ready);
    const extensions = await dial(machine).list("runtime", "ExtensionStatuses.runtime");
    assert.deepEqual(
      extensions.map(({ metadata }) => `${metadata.name} ${metadata.version}`),
      ["zfs v1.14.0", `schematic ${SCHEMATIC}`],
    );
  });

  it("falls back from an upgrade that does not boot, and ignores a new install image", async () => {
    const { sandbox, dial, cluster } = await start();
    const [machine] = await cluster(12);
    machine.patchConfig({ machine: { install: { image: installer("v1.13.9") } } });
    machine.faults.installer("does-not-boot");
    await dial(machine).call("MachineService/Upgrade", { image: installer("v1.13.9") });
    await sandbox.until("the reboot", () => machine.bootCount === 2 && machine.ready);
    assert.equal(machine.talosVersion, "v1.12.11");
  });

  it("takes its addresses from META on metal", async () => {
    const { sandbox, dial, cluster } = await start();
    const [machine] = await cluster(13);
    const address = sandbox.allocateAddress();
    const network = {
      links: [{ name: "eth0", up: true }],
      addresses: [{ address: `${address}/16`, linkName: "eth0" }],
    };
    const value = Buffer.from(JSON.stringify(network));
    await dial(machine).call("MachineService/MetaWrite", { key: 0x0a, value });
    assert.deepEqual(machine.addresses, [address]);
  });

  it("keeps META keys, and shows them as resources", async () => {
    const { dial, cluster } = await start();
    const client = dial((await cluster(13))[0]);
    await client.call("MachineService/MetaWrite", { key: 0x0c, value: Buffer.from("mine") });
    assert.deepEqual(await client.get("runtime", "MetaKeys.runtime", "0x0c"), { value: "mine" });
    await assert.rejects(client.call("MachineService/MetaWrite", { key: 256 }), /uint8/);
    await client.call("MachineService/MetaDelete", { key: 0x0c });
    await assert.rejects(client.call("MachineService/MetaDelete", { key: 0x0c }), {
      code: "NOT_FOUND",
    });
  });
});
