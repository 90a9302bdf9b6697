import * as pulumi from "@pulumi/pulumi";
import * as talos from "pulumi-talospan";
import * as hetzner from "pulumi-talospan/hetzner";

// Your own machines go in stack config. Without that, this runs on `talospan sandbox`.
const settings = new pulumi.Config();
const machines: talos.Endpoint[] =
  settings.getObject("nodes") ??
  JSON.parse(process.env.TALOSPAN_NODES ?? settings.require("nodes"));
const clusterEndpoint =
  settings.get("clusterEndpoint") ??
  process.env.TALOSPAN_CLUSTER_ENDPOINT ??
  settings.require("clusterEndpoint");

const secrets = new talos.Secrets("main");
const cluster = {
  secrets: secrets.yaml,
  clusterName: "main",
  clusterEndpoint,
  talosVersion: "v1.13.9",
  kubernetesVersion: "1.35.1",
  kubespan: true,
};

const controlPlane = new talos.MachineConfig("control-plane", {
  ...cluster,
  machineType: "controlplane",
  installDisk: "/dev/nvme0n1",
  patches: [
    { machine: { sysctls: { "vm.max_map_count": "262144" } } },
    talos.patchFile("time.yaml"),
  ],
});
const onPrem = new talos.ConfigApply("on-prem", {
  secrets: secrets.yaml,
  config: controlPlane.spec,
  nodes: machines.map((machine, index) => ({ ...machine, hostname: `cp-${index + 1}` })),
});
const etcd = new talos.Bootstrap("main", { secrets: secrets.yaml, endpoints: onPrem.endpoints });
const health = new talos.Health("main", { secrets: secrets.yaml, endpoints: etcd.endpoints });

const worker = new talos.MachineConfig("burst", {
  ...cluster,
  machineType: "worker",
  platform: "hcloud",
});
new hetzner.WorkerPool("burst", {
  secrets: secrets.yaml,
  config: worker.spec,
  endpoints: etcd.endpoints,
  count: settings.getNumber("workers") ?? 5,
  serverType: "cx33",
  location: "fsn1",
});

export const kubeconfig = new talos.Kubeconfig("admin", {
  secrets: secrets.yaml,
  endpoints: health.endpoints,
}).yaml;
