import * as talos from "pulumi-talospan";
import { clusterEndpoint, nodes } from "./settings";

const cluster = new talos.Cluster("main", {
  clusterEndpoint,
  talosVersion: "v1.13.9",
  kubernetesVersion: "1.35.1",
  kubespan: true,
  installDisk: "/dev/nvme0n1",
  patches: [{ machine: { sysctls: { "vm.max_map_count": "262144" } } }],
  controlPlanes: { nodes },
  pools: { burst: { count: 2, serverType: "cx33", location: "fsn1" } },
});

export const { kubeconfig, talosconfig } = cluster;
