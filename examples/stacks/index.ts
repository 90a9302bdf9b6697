import * as pulumi from "@pulumi/pulumi";
import * as talos from "pulumi-talospan";
import { settingsOf } from "./layers";

const config = new pulumi.Config();
const settings = settingsOf(pulumi.getStack());
const { cloudWorkers, serverType, region } = settings;

const cluster = new talos.Cluster(pulumi.getStack(), {
  clusterEndpoint: config.require("clusterEndpoint"),
  talosVersion: settings.talosVersion,
  kubernetesVersion: settings.kubernetesVersion,
  kubespan: true,
  nodeLabels: { "topology.kubernetes.io/region": region },
  patches: [...settings.patches, talos.installDisk({ minSize: "50GB", pick: "smallest" })],

  inventory: config.requireObject<talos.ClusterMachineArgs[]>("inventory"),
  classes: {
    storage: [{ key: "disks.size", operator: "Gt", values: ["3TB"] }],
  },
  controlPlanes: { count: settings.controlPlanes },
  workers: {
    storage: { class: "storage", count: settings.storageWorkers, onDelete: "reset" },
  },

  rules: [
    {
      match: [{ key: "labels.rack", operator: "Exists" }],
      nodeLabels: { "topology.kubernetes.io/zone": "{{labels.rack}}" },
      nodeAnnotations: { "example.com/serial": "{{system.serialNumber}}" },
    },
  ],

  pools: cloudWorkers > 0 ? { cloud: { count: cloudWorkers, serverType, location: region } } : {},
});

export const { kubeconfig, talosconfig } = cluster;
