// Generated from provider/resources by `npm run generate`. Do not edit.
import type * as pulumi from "@pulumi/pulumi";

export type Arch = "amd64" | "arm64";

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

export type RotatableCa = "talos" | "kubernetes";

/**
 * Goes through `trust`, `switch`, `retire` and `finish`, one stage for each `up`. `cancel`
 * abandons a rotation that is at `trust`.
 */
export type RotationStage = "trust" | "switch" | "retire" | "cancel" | "finish";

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
