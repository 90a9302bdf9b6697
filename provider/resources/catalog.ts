import type { ComponentDeclaration, FunctionDeclaration, ResourceDeclaration } from "./declaration";

// Everything that the package offers, by name. A run loads only what it uses. Each entry reads
// `Name: () => require("./file").declaration`.

export const resources: Record<string, () => ResourceDeclaration> = {
  Secrets: () => require("./secrets").declaration,
  Kubeconfig: () => require("./kubeconfig").declaration,
  Talosconfig: () => require("./talosconfig").declaration,
  EtcdBackup: () => require("./etcd-backup").declaration,
  MachineConfig: () => require("./machine-config").declaration,
  ConfigApply: () => require("./config-apply/config-apply").declaration,
  Bootstrap: () => require("./bootstrap").declaration,
  Health: () => require("./health").declaration,
  Inventory: () => require("./inventory").declaration,
  MetaNetwork: () => require("./meta-network").declaration,
  Schematic: () => require("./schematic").declaration,
  Image: () => require("./hetzner/image").declaration,
};

export const functions: Record<string, () => FunctionDeclaration> = {
  getMachine: () => require("./get-machine").declaration,
};

export const components: Record<string, () => ComponentDeclaration> = {
  Cluster: () => require("./cluster/cluster").declaration,
  WorkerPool: () => require("./hetzner/worker-pool").declaration,
};
