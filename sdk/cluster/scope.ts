import type * as pulumi from "@pulumi/pulumi";
import type { ClusterArgs } from "../generated/main";

/** What every part of one cluster is built from. */
export interface Scope {
  readonly parent: pulumi.Resource;
  readonly name: string;
  readonly args: ClusterArgs;
  readonly clusterName: pulumi.Input<string>;
  readonly secrets: pulumi.Output<string>;
}
