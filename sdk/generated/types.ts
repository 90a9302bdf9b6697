// Generated from provider/resources by `npm run generate`. Do not edit.
import type * as pulumi from "@pulumi/pulumi";
import type { Patches } from "../patch";

export type ApplyMode = "auto" | "no-reboot" | "reboot" | "staged";

export type Arch = "amd64" | "arm64";

/** Where etcd backups go, and who can open them. */
export interface BackupSettings {
  /** The folder for backups, on the machine that runs Pulumi. Made if it is missing. */
  directory: string;
  /** The age public keys to encrypt to. Any one of their private keys opens a backup. */
  recipients: string[];
  /** How many backups to keep. Older ones go after a new one is whole. Default: 14. */
  keep?: number;
}

/** Where etcd backups go, and who can open them. */
export interface BackupSettingsArgs {
  /** The folder for backups, on the machine that runs Pulumi. Made if it is missing. */
  directory: pulumi.Input<string>;
  /** The age public keys to encrypt to. Any one of their private keys opens a backup. */
  recipients: pulumi.Input<readonly pulumi.Input<string>[]>;
  /** How many backups to keep. Older ones go after a new one is whole. Default: 14. */
  keep?: pulumi.Input<number | undefined>;
}

export type Bootloader = "dual-boot" | "sd-boot" | "grub";

/** A replacement of CAs, and the stage to be at. */
export interface CaRotation {
  /** Names this rotation. A new name begins another. */
  name: string;
  /** The CAs to replace: `talos`, `kubernetes` or both. */
  cas: RotatableCa[];
  /**
   * Goes through `trust`, `switch`, `retire` and `finish`, one stage for each `up`. `cancel`
   * abandons a rotation that is at `trust`.
   */
  stage: RotationStage;
}

/** A replacement of CAs, and the stage to be at. */
export interface CaRotationArgs {
  /** Names this rotation. A new name begins another. */
  name: pulumi.Input<string>;
  /** The CAs to replace: `talos`, `kubernetes` or both. */
  cas: pulumi.Input<readonly pulumi.Input<RotatableCa>[]>;
  /**
   * Goes through `trust`, `switch`, `retire` and `finish`, one stage for each `up`. `cancel`
   * abandons a rotation that is at `trust`.
   */
  stage: pulumi.Input<RotationStage>;
}

/** A machine config, with the facts about it that its YAML does not hold. */
export interface ConfigSpec {
  /** The machine config. */
  yaml: string;
  /** The Talos release to run. Without it, the OS is never upgraded. */
  talosVersion?: string;
  /** The Kubernetes release in the config. */
  kubernetesVersion?: string;
  /** The config's layout, such as `1.13`. */
  configVersion?: string;
  /** The Talos platform. Default: `metal`. */
  platform?: string;
  /** The id of the Image Factory schematic to run. */
  schematic?: string;
  /** The image that installs or upgrades the OS. */
  installerImage?: string;
  /** Whether document kinds that this package does not know may pass. */
  allowUnknownKinds?: boolean;
  /** Paths in the config whose values the program marked secret. */
  secretPaths?: string[];
}

/** A machine config, with the facts about it that its YAML does not hold. */
export interface ConfigSpecArgs {
  /** The machine config. */
  yaml: pulumi.Input<string>;
  /** The Talos release to run. Without it, the OS is never upgraded. */
  talosVersion?: pulumi.Input<string | undefined>;
  /** The Kubernetes release in the config. */
  kubernetesVersion?: pulumi.Input<string | undefined>;
  /** The config's layout, such as `1.13`. */
  configVersion?: pulumi.Input<string | undefined>;
  /** The Talos platform. Default: `metal`. */
  platform?: pulumi.Input<string | undefined>;
  /** The id of the Image Factory schematic to run. */
  schematic?: pulumi.Input<string | undefined>;
  /** The image that installs or upgrades the OS. */
  installerImage?: pulumi.Input<string | undefined>;
  /** Whether document kinds that this package does not know may pass. */
  allowUnknownKinds?: pulumi.Input<boolean | undefined>;
  /** Paths in the config whose values the program marked secret. */
  secretPaths?: pulumi.Input<readonly pulumi.Input<string>[] | undefined>;
}

/** A CNI that Talos installs from URLs. */
export interface CustomCni {
  /** The manifests that install the CNI. */
  urls: string[];
}

/** A CNI that Talos installs from URLs. */
export interface CustomCniArgs {
  /** The manifests that install the CNI. */
  urls: pulumi.Input<readonly pulumi.Input<string>[]>;
}

/** The keys that open the system volumes. Any one of them is enough. */
export interface DiskEncryption {
  /** A key from the machine's UUID, which protects a disk that leaves its machine. */
  nodeId?: boolean;
  /** A key sealed by the TPM. It needs secure boot. */
  tpm?: boolean;
  /** A key sealed by this key management service. */
  kmsEndpoint?: string;
  /** A fixed passphrase. Talos keeps that of STATE readable on the disk. */
  passphrase?: string;
}

/** The keys that open the system volumes. Any one of them is enough. */
export interface DiskEncryptionArgs {
  /** A key from the machine's UUID, which protects a disk that leaves its machine. */
  nodeId?: pulumi.Input<boolean | undefined>;
  /** A key sealed by the TPM. It needs secure boot. */
  tpm?: pulumi.Input<boolean | undefined>;
  /** A key sealed by this key management service. */
  kmsEndpoint?: pulumi.Input<string | undefined>;
  /** A fixed passphrase. Talos keeps that of STATE readable on the disk. */
  passphrase?: pulumi.Input<string | undefined>;
}

export type DriftPolicy = "repair" | "report";

/** A control plane that we dial. */
export interface Endpoint {
  /** The control plane's own IP address or host name. */
  address: string;
  /**
   * Where to dial, as `host:port`, when NAT or a tunnel stands between. The certificate is still
   * checked against `address`. Default: port 50000 of `address`.
   */
  endpoint?: string;
}

/** A control plane that we dial. */
export interface EndpointArgs {
  /** The control plane's own IP address or host name. */
  address: pulumi.Input<string>;
  /**
   * Where to dial, as `host:port`, when NAT or a tunnel stands between. The certificate is still
   * checked against `address`. Default: port 50000 of `address`.
   */
  endpoint?: pulumi.Input<string | undefined>;
}

export type HealthLevel = "talos" | "etcd" | "kubernetes" | "nodes" | "kubespan";

/** A processor family, in Hetzner's words. */
export type HetznerArchitecture = "x86" | "arm";

export type MachineConfigCni = "flannel" | "none";

export type MachineType = "controlplane" | "worker";

/** An initial value in the META partition. */
export interface MetaValue {
  /** Such as 10, for the network configuration. */
  key: number;
  /** The text to store. */
  value: string;
}

/** An initial value in the META partition. */
export interface MetaValueArgs {
  /** Such as 10, for the network configuration. */
  key: pulumi.Input<number>;
  /** The text to store. */
  value: pulumi.Input<string>;
}

/** One machine. */
export interface Node {
  /** The machine's IP address or host name. Changing it on a named node renumbers the node. */
  address: string;
  /** Its identity in this resource. Default: `hostname`, else `address`. */
  name?: string;
  /**
   * The host name to give it. A change renames its Kubernetes Node, with no reboot, and needs an
   * `allow` entry. Default: the one from the config, DHCP or the platform.
   */
  hostname?: string;
  /**
   * Where to dial, as `host:port`, when NAT or a tunnel stands between. The certificate is still
   * checked against `address`. Default: through `endpoints`, else port 50000 of `address`.
   */
  endpoint?: string;
  /** Where it waits, on DHCP, before its first config. Default: `address`. */
  maintenanceAddress?: string;
  /**
   * The certificate fingerprint that its console shows in maintenance mode. Default: the first
   * config goes to whoever answers.
   */
  fingerprint?: string;
  /**
   * Changes to the config, applied in order: typed objects, YAML text or `patchFile()`. The
   * preview says whether a change reboots. Default: none.
   */
  patches?: Patches;
  /** Shows its changes, but never applies them or removes it. Default: false. */
  locked?: boolean;
  /**
   * Tells this machine from an earlier one of its name. When it changes, the machine is
   * installed as a new one. Default: none.
   */
  instanceId?: string;
}

/** One machine. */
export interface NodeArgs {
  /** The machine's IP address or host name. Changing it on a named node renumbers the node. */
  address: pulumi.Input<string>;
  /** Its identity in this resource. Default: `hostname`, else `address`. */
  name?: pulumi.Input<string | undefined>;
  /**
   * The host name to give it. A change renames its Kubernetes Node, with no reboot, and needs an
   * `allow` entry. Default: the one from the config, DHCP or the platform.
   */
  hostname?: pulumi.Input<string | undefined>;
  /**
   * Where to dial, as `host:port`, when NAT or a tunnel stands between. The certificate is still
   * checked against `address`. Default: through `endpoints`, else port 50000 of `address`.
   */
  endpoint?: pulumi.Input<string | undefined>;
  /** Where it waits, on DHCP, before its first config. Default: `address`. */
  maintenanceAddress?: pulumi.Input<string | undefined>;
  /**
   * The certificate fingerprint that its console shows in maintenance mode. Default: the first
   * config goes to whoever answers.
   */
  fingerprint?: pulumi.Input<string | undefined>;
  /**
   * Changes to the config, applied in order: typed objects, YAML text or `patchFile()`. The
   * preview says whether a change reboots. Default: none.
   */
  patches?: Patches;
  /** Shows its changes, but never applies them or removes it. Default: false. */
  locked?: pulumi.Input<boolean | undefined>;
  /**
   * Tells this machine from an earlier one of its name. When it changes, the machine is
   * installed as a new one. Default: none.
   */
  instanceId?: pulumi.Input<string | undefined>;
}

/**
 * What becomes of a node that is taken out of `nodes`, or whose resource is deleted: `keep`
 * only forgets it; `reset` drains it, takes it out of etcd and Kubernetes, and wipes it back
 * to maintenance mode; `poweroff` does the same and leaves it off. Default: `keep`.
 */
export type OnDelete = "keep" | "reset" | "poweroff";

/** What a single-board computer needs to boot. */
export interface Overlay {
  /** Such as `rpi_generic`. */
  name: string;
  /** Such as `siderolabs/sbc-raspberrypi`. */
  image: string;
  /** The overlay's own settings. With any, the id is unknown until the first `up`. */
  options?: Record<string, unknown>;
}

/** What a single-board computer needs to boot. */
export interface OverlayArgs {
  /** Such as `rpi_generic`. */
  name: pulumi.Input<string>;
  /** Such as `siderolabs/sbc-raspberrypi`. */
  image: pulumi.Input<string>;
  /** The overlay's own settings. With any, the id is unknown until the first `up`. */
  options?: pulumi.Input<Record<string, pulumi.Input<unknown>> | undefined>;
}

/** A worker of a pool. */
export interface PoolMember {
  /** The name of the server and of its Kubernetes Node. */
  name: string;
  /** The server's id at Hetzner. */
  serverId: string;
  /** Its public IPv4 address. */
  address: string;
  /** Where it runs. */
  location: string;
}

/** A backup to start etcd from. */
export interface Recovery {
  /** A file from `EtcdBackup`, or a plain etcd snapshot. */
  file: string;
  /** The age private key that opens it. Default: none, for a plain snapshot. */
  identity?: string;
}

/** A backup to start etcd from. */
export interface RecoveryArgs {
  /** A file from `EtcdBackup`, or a plain etcd snapshot. */
  file: pulumi.Input<string>;
  /** The age private key that opens it. Default: none, for a plain snapshot. */
  identity?: pulumi.Input<string | undefined>;
}

export type RotatableCa = "talos" | "kubernetes";

/**
 * Goes through `trust`, `switch`, `retire` and `finish`, one stage for each `up`. `cancel`
 * abandons a rotation that is at `trust`.
 */
export type RotationStage = "trust" | "switch" | "retire" | "cancel" | "finish";

export type SkipReason = "unreachable" | "unready";

export type SnapshotFate = "keep" | "delete";

/** A role in the Talos API. */
export type TalosRole =
  | "os:admin"
  | "os:operator"
  | "os:reader"
  | "os:etcd:backup"
  | "os:image:verifier"
  | "os:meta:writer"
  | "os:impersonator";

/** How long each wait of a rollout may take. */
export interface Timeouts {
  /** For one answer from the Talos or Kubernetes API. Default: `15s`. */
  call?: string;
  /** For a silent node to answer, before its change. Default: `2m`. */
  connect?: string;
  /** For a new machine to install, boot and join. Default: `20m`. */
  install?: string;
  /** For a node's pods to leave. Default: `5m`. */
  drain?: string;
  /** For a node to reboot, and as long again for it to get well. Default: `15m`. */
  reboot?: string;
  /** For a node to pull and install another OS. Default: `15m`. */
  upgrade?: string;
  /** Until a node undoes a network change that we have not confirmed. Default: `2m`. */
  trial?: string;
  /** How long a node must stay well before the next one goes. Default: `15s`. */
  settle?: string;
  /** For the cluster to be able to spare a node, or to take a live change. Default: `5m`. */
  health?: string;
}

/** How long each wait of a rollout may take. */
export interface TimeoutsArgs {
  /** For one answer from the Talos or Kubernetes API. Default: `15s`. */
  call?: pulumi.Input<string | undefined>;
  /** For a silent node to answer, before its change. Default: `2m`. */
  connect?: pulumi.Input<string | undefined>;
  /** For a new machine to install, boot and join. Default: `20m`. */
  install?: pulumi.Input<string | undefined>;
  /** For a node's pods to leave. Default: `5m`. */
  drain?: pulumi.Input<string | undefined>;
  /** For a node to reboot, and as long again for it to get well. Default: `15m`. */
  reboot?: pulumi.Input<string | undefined>;
  /** For a node to pull and install another OS. Default: `15m`. */
  upgrade?: pulumi.Input<string | undefined>;
  /** Until a node undoes a network change that we have not confirmed. Default: `2m`. */
  trial?: pulumi.Input<string | undefined>;
  /** How long a node must stay well before the next one goes. Default: `15s`. */
  settle?: pulumi.Input<string | undefined>;
  /** For the cluster to be able to spare a node, or to take a live change. Default: `5m`. */
  health?: pulumi.Input<string | undefined>;
}
