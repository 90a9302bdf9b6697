import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { Sandbox } from "../../sandbox";
import { assertNoLeak } from "../support/leaks";
import { describeWithReference, referencePath } from "../support/reference";
import { useStacks } from "../support/stack";

const read = (path: string) => readFileSync(referencePath(path), "utf8");

const PROGRAM = `
import * as pulumi from "@pulumi/pulumi";
import * as talos from "pulumi-talospan";
import * as hetzner from "pulumi-talospan/hetzner";

const settings = new pulumi.Config();
const secrets = new talos.Secrets("main", { from: settings.requireSecret("secrets") }).yaml;
const cluster = {
  secrets,
  clusterName: "base",
  clusterEndpoint: "https://base:6443",
  talosVersion: "v1.6.4",
  kubernetesVersion: settings.require("kubernetesVersion"),
  kubespan: true,
};
const shared = { secrets, kubernetesEndpoint: process.env.TALOSPAN_CLUSTER_ENDPOINT, timeouts: { settle: "50ms" } };
const metal = (machineType) =>
  new talos.MachineConfig(machineType, { ...cluster, machineType, installDisk: "/dev/sda", installImage: "" }).spec;
const [worker, ...controlPlanes] = JSON.parse(process.env.TALOSPAN_NODES).reverse();

const onPrem = new talos.ConfigApply("on-prem", { ...shared, config: metal("controlplane"), nodes: controlPlanes });
const { endpoints } = new talos.Bootstrap("main", { secrets, endpoints: onPrem.endpoints });
const workers = new talos.ConfigApply("workers", { ...shared, config: metal("worker"), endpoints, nodes: [worker.address] });
const config = new talos.MachineConfig("burst", { ...cluster, machineType: "worker", platform: "hcloud" }).spec;
new hetzner.WorkerPool("burst", { ...shared, config, endpoints, count: 2, serverType: "cx33", location: "fsn1" }, { dependsOn: workers });
`;

describeWithReference("a running cluster that Talos's own tools made", function () {
  const createStack = useStacks(this);
  let sandbox: Sandbox;
  after(() => sandbox?.stop());

  it("gets KubeSpan with no reboot, new key or bootstrap, and then cloud workers", async () => {
    const [controlPlane, worker] = ["controlplane", "worker"].map((role) =>
      read(`talos/verdicts/bases/v1.6-${role}.yaml`),
    );
    const secrets = read("talos/generated/v1.13/secrets.yaml");
    sandbox = await Sandbox.start({ speed: 1000 });
    const { controlPlanes, workers } = await sandbox.addCluster({
      talosVersion: "v1.6.4",
      controlPlanes: Array(3).fill(controlPlane),
      workers: [worker],
    });
    sandbox.hetzner.addSnapshot({ talosVersion: "v1.6.4" });
    const stack = await createStack({
      program: PROGRAM,
      env: sandbox.env,
      config: {
        kubernetesVersion: /kubelet:v(.*)/.exec(worker)![1],
        "hcloud:pollInterval": "50ms",
      },
      secretConfig: { secrets },
    });

    const preview = await stack.preview("--diff");
    const changes = [...preview.output.matchAll(/^ +change: (.*)$/gm)].map(([, change]) => change);
    assert.deepEqual([...new Set(changes)], ["machine.network.kubespan.enabled: (none) -> true"]);
    assert.doesNotMatch(preview.output, /reboot/);
    const up = await stack.up();

    const withKubeSpan = (config: string) =>
      config.replace("network: {}", "network:\n        kubespan:\n            enabled: true");
    for (const machine of [...controlPlanes, ...workers]) {
      assert.equal(
        machine.savedConfig,
        withKubeSpan(workers.includes(machine) ? worker : controlPlane),
      );
      assert.equal(machine.bootCount, 1);
      assert.ok(machine.calls.every(({ method }) => method !== "Bootstrap"));
    }
    assert.equal(sandbox.kubernetes.nodes().length, 6);
    assertNoLeak(secrets, {
      preview: preview.output,
      up: up.output,
      state: (await stack.export()).text,
    });
  });
});
