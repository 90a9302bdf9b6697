import * as pulumi from "@pulumi/pulumi";
import type * as generated from "../generated/hetzner";
import type { PoolMember } from "../generated/types";
import type { PoolTransforms } from "./transforms";

/** The arguments of `WorkerPool`. */
export interface WorkerPoolArgs extends generated.WorkerPoolArgs {
  /** Functions that adjust the underlying `hcloud` resources. Default: none. */
  transform?: PoolTransforms;
}

/** Hetzner Cloud servers that join a cluster as workers, over KubeSpan. */
export class WorkerPool extends pulumi.ComponentResource implements generated.WorkerPoolOutputs {
  /** The workers, once they have joined. */
  readonly members: pulumi.Output<PoolMember[]>;
  /** The snapshot that new members boot. */
  readonly imageId: pulumi.Output<string>;

  constructor(name: string, args: WorkerPoolArgs, options?: pulumi.ComponentResourceOptions) {
    super("talospan:hetzner:WorkerPool", name, {}, options);
    // Loaded only now, since it brings in the config engine and the optional @pulumi/hcloud.
    const { buildPool } = require("./pool/build") as typeof import("./pool/build");
    const outputs = buildPool(this, name, args);
    this.members = outputs.members;
    this.imageId = outputs.imageId;
    this.registerOutputs(outputs);
  }
}
