import * as pulumi from "@pulumi/pulumi";
import * as talos from "pulumi-talospan";

const secrets = new talos.Secrets("main");
const contract = new pulumi.Config().requireSecret("supportContract");

const controlPlane = new talos.MachineConfig("control-plane", {
  secrets: secrets.yaml,
  clusterName: "main",
  clusterEndpoint: "https://192.0.2.10:6443",
  machineType: "controlplane",
  talosVersion: "v1.13.9",
  kubernetesVersion: "1.35.1",
  installDisk: "/dev/nvme0n1",
  kubespan: true,
  patches: [
    ...talos.patchDirectory("patches", { role: "controlplane" }),
    { machine: { nodeAnnotations: { contract } } },
  ],
});

export const spec = controlPlane.spec;
