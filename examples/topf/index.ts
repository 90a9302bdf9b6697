import * as talos from "pulumi-talospan";

const cluster = new talos.Cluster("main", talos.loadTopf("topf.yaml"));

export const { kubeconfig, talosconfig } = cluster;
