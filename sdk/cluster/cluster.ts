import * as pulumi from "@pulumi/pulumi";
import type { ClusterArgs, ClusterOutputs } from "../generated/main";
import type { Endpoint } from "../generated/types";

/**
 * A whole cluster: its secrets, control planes, sets of workers and Hetzner pools, bootstrapped
 * and checked for health, with a kubeconfig and a talosconfig.
 */
export class Cluster extends pulumi.ComponentResource implements ClusterOutputs {
  /** An administrator's kubeconfig. What uses it waits for a healthy cluster. */
  readonly kubeconfig: pulumi.Output<string>;
  /** An administrator's talosconfig. */
  readonly talosconfig: pulumi.Output<string>;
  /** The cluster's keys and tokens, for other resources. */
  readonly secrets: pulumi.Output<string>;
  /** The control planes, once the cluster is healthy. */
  readonly endpoints: pulumi.Output<Endpoint[]>;

  constructor(name: string, args: ClusterArgs, options?: pulumi.ComponentResourceOptions) {
    super("talospan:index:Cluster", name, {}, options);
    // Loaded only now, since it brings in the schemas.
    const { buildCluster } = require("./build") as typeof import("./build");
    const outputs = buildCluster(this, name, args);
    this.kubeconfig = outputs.kubeconfig;
    this.talosconfig = outputs.talosconfig;
    this.secrets = outputs.secrets;
    this.endpoints = outputs.endpoints;
    this.registerOutputs(outputs);
  }
}
