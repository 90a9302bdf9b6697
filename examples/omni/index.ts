import * as pulumi from "@pulumi/pulumi";
import * as talos from "pulumi-talospan";

const config = new pulumi.Config();

const args = talos.loadOmniTemplate("cluster.yaml", {
  clusterEndpoint: config.require("clusterEndpoint"),
  // From each machine's id to its address.
  machines: config.requireObject<Record<string, string>>("machines"),
  newSecrets: true,
});
const cluster = new talos.Cluster("main", { ...args, installDisk: "/dev/sda" });

export const { kubeconfig, talosconfig } = cluster;
