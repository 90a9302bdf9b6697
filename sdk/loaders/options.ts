import type { Input } from "@pulumi/pulumi";
import type { ClusterArgs } from "../generated/main";
import type { ClusterNodeArgs } from "../generated/types";

export interface LoaderOptions {
  /**
   * The cluster's secrets, in any form that `Secrets.from` takes. Default: those that `topf.yaml`
   * points to. An Omni template has none.
   */
  readonly secretsFrom?: ClusterArgs["secretsFrom"];
  /**
   * Reads no secrets: the `Cluster` generates its own, or keeps those that the stack already holds.
   * Default: false, so that a missing file never means new keys.
   */
  readonly newSecrets?: boolean;
  /** The programs that may be run where the files call for them. Default: none. */
  readonly run?: readonly ("sops" | "vals" | "secretsProvider" | "nodesProvider")[];
}

export interface OmniTemplateOptions
  extends
    LoaderOptions,
    Pick<ClusterArgs, "clusterEndpoint" | "diskEncryption" | "backup" | "classes" | "inventory"> {
  /** By machine id, its address or a whole node. A node's `patches` come last. Default: none. */
  readonly machines?: Readonly<Record<string, Input<string> | ClusterNodeArgs>>;
  /**
   * Fields to go without, as the error names them, such as `features.enableWorkloadProxy`.
   * Default: none.
   */
  readonly ignore?: readonly string[];
}
