import type { Machine } from "./machine";

/** What took a machine out of service. `config` is an apply that rebooted. */
export type DownReason =
  "reboot" | "config" | "install" | "upgrade" | "reset" | "shutdown" | "power" | "network";

export type Stage =
  | "booting"
  | "installing"
  | "maintenance"
  | "running"
  | "rebooting"
  | "shutting down"
  | "resetting"
  | "upgrading";

/** A call as it reached a machine, before the machine acted on it. */
export interface CallRecord {
  /** Such as `ApplyConfiguration`. Outside MachineService, such as `State/Get`. */
  readonly method: string;
  /** The mode of an apply, the type and id of a resource, a path or an image. */
  readonly detail: string;
  /** False in maintenance mode, where neither side knows who the other is. */
  readonly authenticated: boolean;
  /** The address of the control plane that forwarded it. */
  readonly via?: string;
}

export type Occurrence =
  | ({ readonly type: "call" } & CallRecord)
  | { readonly type: "stage"; readonly stage: Stage | "off" }
  /** A machine is up while its stage is `running` and its network works. */
  | { readonly type: "up" }
  | { readonly type: "down"; readonly reason: DownReason }
  /** A new etcd cluster came to be. A second one beside a live first is a split brain. */
  | { readonly type: "bootstrap"; readonly recovered: boolean }
  | { readonly type: "etcd-joined" | "etcd-removed" }
  /** `machine` is the one whose change brought it about. */
  | { readonly type: "quorum-lost"; readonly reason: DownReason }
  | { readonly type: "quorum-regained" }
  | { readonly type: "try-reverted" };

export type SandboxEvent = Occurrence & {
  readonly machine: Machine;
  /** Milliseconds since the epoch. */
  readonly at: number;
};
