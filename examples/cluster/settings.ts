import * as pulumi from "@pulumi/pulumi";
import type { Endpoint } from "pulumi-talospan";

/** From the stack's config, else from the environment that `talospan sandbox` prints. */
function setting(key: string, variable: string): string {
  const config = new pulumi.Config();
  return config.get(key) ?? process.env[variable] ?? config.require(key);
}

export const clusterEndpoint = setting("clusterEndpoint", "TALOSPAN_CLUSTER_ENDPOINT");
export const nodes = JSON.parse(setting("nodes", "TALOSPAN_NODES")) as (string | Endpoint)[];
