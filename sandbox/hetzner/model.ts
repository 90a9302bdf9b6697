import type { DiskImage } from "../image-factory/disk-image";
import type { Architecture, Location, ServerType } from "./catalog";
import type { Labels } from "./labels";

interface Stored {
  readonly id: number;
  readonly created: string;
  labels: Labels;
}

export interface Server extends Stored {
  name: string;
  type: ServerType;
  readonly location: Location;
  /** In 127.0.0.0/8. */
  readonly address: string;
  readonly ipv4: boolean;
  readonly ipv6: boolean;
  status: "initializing" | "starting" | "running" | "stopping" | "off" | "rebuilding";
  imageId: number;
  diskSize: number;
  /** The Talos image on its disk, if there is one. */
  disk?: DiskImage;
  userData: string;
  placementGroupId?: number;
  protected: boolean;
  /** Whether an action is running on it. */
  locked: boolean;
  /** Rescue mode as ordered for the next boot. */
  rescue?: { readonly keys: readonly SshKey[]; readonly until: number };
  /** The rescue system, while the server runs it. */
  rescueSystem?: { readonly keys: readonly SshKey[]; readonly sshFrom: number };
}

export interface Image extends Stored {
  readonly name: string | null;
  readonly type: "system" | "snapshot";
  readonly architecture: Architecture;
  readonly description: string;
  readonly diskSize: number;
  readonly disk?: DiskImage;
  status: "creating" | "available" | "unavailable";
}

export interface FirewallRule {
  readonly direction: "in" | "out";
  readonly protocol: "tcp" | "udp" | "icmp" | "esp" | "gre";
  readonly port: string | null;
  readonly source_ips: readonly string[];
  readonly destination_ips: readonly string[];
  readonly description: string | null;
}

export interface Firewall extends Stored {
  name: string;
  rules: readonly FirewallRule[];
  readonly serverIds: Set<number>;
  readonly selectors: Set<string>;
  /** The servers that `selectors` matched when last looked at, which lags behind. */
  selectedIds: Set<number>;
}

export interface PlacementGroup extends Stored {
  name: string;
}

export interface SshKey extends Stored {
  name: string;
  readonly publicKey: string;
  readonly fingerprint: string;
}

export interface Action {
  readonly id: number;
  readonly command: string;
  readonly started: string;
  readonly resources: readonly { id: number; type: string }[];
  status: "running" | "success" | "error";
  finished: string | null;
  error: { code: string; message: string } | null;
}
