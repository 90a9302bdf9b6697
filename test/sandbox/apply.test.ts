import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { gzipSync } from "node:zlib";
import { parse } from "yaml";
import {
  document,
  patched,
  referenceSecrets,
  release,
  talosConfig,
  useSandboxes,
} from "../support/raw-talos";
import { describeWithReference } from "../support/reference";

const LIVE = { machine: { sysctls: { "vm.swappiness": "1" } } };
const AT_BOOT = { machine: { env: { PROXY: "hunter2" } } };
const INVALID = { code: "INVALID_ARGUMENT" };

describeWithReference("sandbox machines: applying a config", () => {
  const start = useSandboxes();

  it("reboots for an unset mode even with no change, and says so only in AUTO's reply", async () => {
    const { sandbox, dial, cluster } = await start();
    const [machine] = await cluster(13);
    const config = machine.config!;
    await dial(machine).call("MachineService/ApplyConfiguration", { data: Buffer.from(config) });
    await sandbox.until("the reboot", () => machine.bootCount === 2 && machine.ready);
    const client = dial(machine);
    assert.equal((await client.apply(patched(config, LIVE), "AUTO")).mode, "NO_REBOOT");
    await assert.rejects(client.apply(patched(config, AT_BOOT), "NO_REBOOT"), {
      ...INVALID,
      message: /hunter2/,
    });
    assert.equal((await client.apply(patched(config, AT_BOOT), "AUTO")).mode, "REBOOT");
    await sandbox.until("the reboot", () => machine.bootCount === 3);
    assert.equal(machine.config, patched(config, AT_BOOT));
    assert.equal(machine.applyCount, 4);
  });

  it("decides on a reboot by the release that it runs", async () => {
    const { dial, cluster } = await start();
    const patch = {
      machine: { features: { kubePrism: { port: 7446 } }, ca: { crt: "", key: "" } },
    };
    const { talosCa, etcdCa } = referenceSecrets();
    patch.machine.ca = { crt: btoa(etcdCa.certificate), key: btoa(talosCa.issuing.key) };
    for (const [minor, mode] of [
      [6, "REBOOT"],
      [7, "NO_REBOOT"],
    ] as const) {
      const [machine] = await cluster(minor);
      const reply = await dial(machine).apply(patched(machine.config!, patch), "AUTO", {
        dryRun: true,
      });
      assert.equal(reply.mode, mode);
      machine.powerOff();
    }
  });

  it("never reboots or refuses on 1.14, where a boot-time setting waits in silence", async () => {
    const { sandbox, dial, cluster } = await start();
    const [machine] = await cluster(14);
    const next = patched(machine.config!, document("EnvironmentConfig", { variables: { A: "b" } }));
    await assert.rejects(dial(machine).apply(next, "REBOOT"), { code: "UNIMPLEMENTED" });
    assert.equal((await dial(machine).apply(next, "AUTO")).mode, "NO_REBOOT");
    assert.equal(machine.owesReboot, true);
    machine.reboot();
    await sandbox.until("the reboot", () => machine.bootCount === 2 && machine.ready);
    assert.equal(machine.owesReboot, false);
  });

  it("keeps the bytes, and wraps their YAML form from 1.12", async () => {
    const { dial, cluster } = await start();
    const [machine] = await cluster(13);
    machine.reencodeConfig();
    const client = dial(machine);
    assert.match(await client.config(), /^# Written/);
    const { spec } = await client.resource("config", "MachineConfigs.config", "v1alpha1");
    assert.equal(parse(spec.yamlSpec), machine.config);
  });

  it("shows a staged config only as persistent, and that only until the reboot", async () => {
    const { sandbox, dial, cluster } = await start();
    const [machine] = await cluster(13);
    const [before, after] = [machine.config!, patched(machine.config!, AT_BOOT)];
    await dial(machine).apply(after, "STAGED");
    assert.equal(await dial(machine).config(), before);
    assert.equal(await dial(machine).config("persistent"), after);
    machine.reboot();
    await sandbox.until("the reboot", () => machine.bootCount === 2 && machine.ready);
    assert.equal(await dial(machine).config(), after);
    await assert.rejects(dial(machine).config("persistent"), { code: "NOT_FOUND" });
  });

  it("reverts a try, unless even a dry run cancels that", async () => {
    const { sandbox, dial, cluster } = await start();
    const [machine] = await cluster(13);
    const [before, tried] = [machine.config!, patched(machine.config!, LIVE)];
    const client = dial(machine);
    await client.apply(tried, "TRY", { tryModeTimeout: { nanos: 20e6 } });
    await sandbox.until("the revert", () =>
      sandbox.history.some(({ type }) => type === "try-reverted"),
    );
    assert.equal(machine.config, before);
    await client.apply(tried, "TRY");
    assert.equal(machine.trying, true);
    await client.apply(before, "NO_REBOOT", { dryRun: true });
    assert.deepEqual([machine.trying, machine.config, machine.savedConfig], [false, tried, before]);
  });

  it("refuses what is too new for it, and a partial config", async () => {
    const { dial, cluster } = await start();
    const [machine] = await cluster(11);
    const client = dial(machine);
    const image = { machine: { kubelet: { image: "ghcr.io/siderolabs/kubelet:v1.35.0" } } };
    await assert.rejects(
      client.apply(patched(machine.config!, image), "AUTO"),
      /too new to be used/,
    );
    await assert.rejects(
      client.apply(talosConfig(12, "controlplane"), "AUTO"),
      /unknown keys found/,
    );
    const partial = JSON.stringify(document("EventSinkConfig", { endpoint: "127.0.0.1:1" }));
    await assert.rejects(client.apply(partial, "AUTO"), /doesn't contain v1alpha1/);
  });

  it("installs the image's release on the disk that the selector picks", async () => {
    const { sandbox, dial } = await start();
    const machine = await sandbox.addMachine({ talosVersion: release(14) });
    const id = "a".repeat(64);
    sandbox.registerSchematic({ id, extensions: ["siderolabs/zfs"] });
    const match = 'disk.size > 200u * GiB && !disk.rotational && glob("*NVMe", disk.model)';
    const install = document("UnattendedInstallConfig", {
      installer: { image: `factory.talos.dev/metal-installer/${id}:v1.14.1` },
      provisioning: { diskSelector: { match } },
    });
    await dial(machine, null).apply(talosConfig(14, "controlplane", install), "AUTO");
    await sandbox.until("the reboot", () => machine.bootCount === 2);
    assert.deepEqual([machine.talosVersion, machine.schematicId], ["v1.14.1", id]);
    assert.equal(machine.systemDisk, "/dev/nvme0n1");
    machine.renumberDisks();
    assert.equal(machine.systemDisk, "/dev/vda");
  });

  it("falls back to maintenance mode when the install disk does not exist", async () => {
    const { sandbox, dial } = await start();
    const machine = await sandbox.addMachine();
    const config = (install: object) => talosConfig(13, "worker", { machine: { install } });
    const stranger = dial(machine, null);
    await assert.rejects(
      stranger.apply(config({ diskSelector: { size: "> 9TB" } }), "AUTO"),
      /no disks matched/,
    );
    const fingerprint = await machine.fingerprint();
    await stranger.apply(config({ disk: "/dev/sdz" }), "AUTO");
    await sandbox.until(
      "the reboot",
      () => machine.bootCount === 2 && machine.stage === "maintenance",
    );
    assert.notEqual(await machine.fingerprint(), fingerprint);
  });

  it("boots from user data, and keeps its port shut when that is invalid", async () => {
    const { sandbox, dial } = await start();
    const config = talosConfig(13, "controlplane");
    const userData = gzipSync(config).toString("base64");
    const good = await sandbox.addMachine({ platform: "hcloud", userData });
    const bad = await sandbox.addMachine({ platform: "hcloud", userData: "machine: [" });
    await sandbox.until("both to start", () => good.config === config && bad.bootCount === 1);
    await sleep(50);
    await assert.rejects(dial(bad, null).version(), { code: "UNAVAILABLE" });
  });

  it("restarts the kubelet and the static pods on their new images", async () => {
    const { sandbox, cluster } = await start();
    const [machine] = await cluster(13);
    machine.patchConfig({
      machine: { kubelet: { image: "ghcr.io/siderolabs/kubelet:v1.35.2-fat" } },
      cluster: { apiServer: { image: "registry.k8s.io/kube-apiserver:v1.35.2" } },
    });
    const { kubernetes } = sandbox;
    const images = () => kubernetes.pods().map(({ spec }) => spec.containers[0].image);
    await sandbox.until("the new API server", () =>
      images().includes("registry.k8s.io/kube-apiserver:v1.35.2"),
    );
    await sandbox.until(
      "the new kubelet",
      () => kubernetes.nodes()[0].status.nodeInfo?.kubeletVersion === "v1.35.2",
    );
    assert.ok(images().includes("registry.k8s.io/kube-scheduler:v1.34.0"));
    assert.equal(machine.bootCount, 1);
  });

  it("creates the inline manifests that an API server would take, and lists them all", async () => {
    const { sandbox, dial, cluster } = await start();
    const contents = [
      "{apiVersion: v1, kind: ConfigMap, metadata: {name: good}}",
      "{apiVersion: apps/v1, kind: Deployment, metadata: {name: empty}}",
      "{apiVersion: v1, kind: Pod, metadata: {name: empty}}",
      "{dangling: *alias}",
    ].join("\n---\n");
    const [machine] = await cluster(13, 1, 0, {
      cluster: { inlineManifests: [{ name: "mine", contents }] },
    });
    await sandbox.until("the Node", () => machine.ready);
    assert.ok(sandbox.kubernetes.store.get("ConfigMap", "good", "default"));
    assert.equal(sandbox.kubernetes.store.get("Deployment", "empty", "default"), undefined);
    const manifests = await dial(machine).list("controlplane", "Manifests.kubernetes");
    assert.deepEqual(
      manifests.map((objects) => objects.length),
      [1, 1, 1, 3],
    );
  });
});
