import * as pulumi from "@pulumi/pulumi";
import * as talos from "pulumi-talospan";
import * as hetzner from "pulumi-talospan/hetzner";

const settings = new pulumi.Config();
const talosVersion = "v1.13.9";

const secrets = new talos.Secrets("main");
const cluster = {
  secrets: secrets.yaml,
  clusterName: "main",
  clusterEndpoint: settings.require("clusterEndpoint"),
  talosVersion,
  kubernetesVersion: "1.35.1",
  kubespan: true,
};

const controlPlane = new talos.MachineConfig("control-plane", {
  ...cluster,
  machineType: "controlplane",
  installDisk: "/dev/sda",
});
const onPrem = new talos.ConfigApply("on-prem", {
  secrets: secrets.yaml,
  config: controlPlane.spec,
  nodes: settings.requireObject<talos.Endpoint[]>("controlPlanes"),
});
const etcd = new talos.Bootstrap("main", { secrets: secrets.yaml, endpoints: onPrem.endpoints });

const storage = new talos.Schematic("storage", {
  talosVersion,
  extensions: ["siderolabs/iscsi-tools", "siderolabs/util-linux-tools"],
});
const worker = new talos.MachineConfig("worker", {
  ...cluster,
  machineType: "worker",
  platform: "hcloud",
  schematic: storage.schematicId,
});

const pool = new hetzner.WorkerPool("burst", {
  secrets: secrets.yaml,
  config: worker.spec,
  endpoints: etcd.endpoints,
  count: settings.requireNumber("count"),
  exclude: settings.getObject<string[]>("exclude"),
  serverType: settings.get("serverType") ?? "cx33",
  locations: ["fsn1", "hel1"],
  spread: true,
  nodeLabels: { tier: settings.get("tier") ?? "burst" },
  timeouts: settings.getObject<talos.Timeouts>("timeouts"),
  transform: {
    firewall: ({ rules }) => {
      rules.push({ direction: "in", protocol: "icmp", sourceIps: ["0.0.0.0/0", "::/0"] });
    },
  },
});

export const members = pool.members;
