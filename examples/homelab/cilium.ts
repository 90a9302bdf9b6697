import * as kubernetes from "@pulumi/kubernetes";
import type * as pulumi from "@pulumi/pulumi";

export function installCilium(kubeconfig: pulumi.Input<string>): kubernetes.helm.v3.Release {
  const provider = new kubernetes.Provider("homelab", { kubeconfig });
  const values = {
    ipam: { mode: "kubernetes" },
    // With no kube-proxy, Cilium finds the API through KubePrism, which every Talos node runs.
    kubeProxyReplacement: true,
    k8sServiceHost: "localhost",
    k8sServicePort: 7445,
    // Talos mounts the cgroups itself, and lets no pod load kernel modules.
    cgroup: { autoMount: { enabled: false }, hostRoot: "/sys/fs/cgroup" },
    securityContext: {
      capabilities: {
        ciliumAgent: [
          ...["CHOWN", "DAC_OVERRIDE", "FOWNER", "IPC_LOCK", "KILL", "NET_ADMIN", "NET_RAW"],
          ...["SETGID", "SETUID", "SYS_ADMIN", "SYS_RESOURCE"],
        ],
        cleanCiliumState: ["NET_ADMIN", "SYS_ADMIN", "SYS_RESOURCE"],
      },
    },
  };
  const chart = {
    chart: "cilium",
    version: "1.18.0",
    repositoryOpts: { repo: "https://helm.cilium.io" },
  };
  return new kubernetes.helm.v3.Release(
    "cilium",
    { ...chart, name: "cilium", namespace: "kube-system", values },
    { provider },
  );
}
