import * as pulumi from "@pulumi/pulumi";
import * as talos from "pulumi-talospan";
import { installCilium } from "./cilium";

const settings = new pulumi.Config();
const nodes = settings.requireObject<talos.Endpoint[]>("nodes");
const vip = settings.require("vip");

// Each machine has its own name for the link that leads to the router.
const sharedAddress: talos.FactsPatch = ({ links, gateway }) => ({
  apiVersion: "v1alpha1",
  kind: "Layer2VIPConfig",
  name: vip,
  link: links.find((link) => link.gateway === gateway)?.name,
});

const cluster = new talos.Cluster("homelab", {
  clusterEndpoint: settings.get("clusterEndpoint") ?? `https://${vip}:6443`,
  talosVersion: "v1.13.9",
  kubernetesVersion: "1.35.1",
  allowSchedulingOnControlPlanes: true,
  cni: "none",
  kubeProxy: false,
  controlPlanes: {
    nodes: nodes.map((node, index) => ({ ...node, hostname: `mini-${index + 1}` })),
    patches: [talos.installDisk({ type: "nvme" }), talos.pinAddresses(), sharedAddress],
  },
});

installCilium(cluster.kubeconfig);

export const { kubeconfig, talosconfig } = cluster;
