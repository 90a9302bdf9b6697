import type * as pulumi from "@pulumi/pulumi";
import { Inventory, type InventoryArgs } from "../generated/main";
import type { ClusterNodeArgs, NodeArgs } from "../generated/types";
import type { MachinePatches } from "../machine-patch";
import { inventoryEntry, needsFacts, nodesOf, resolveNode } from "./nodes";

/** The arguments of `discoverNodes`. */
export interface DiscoverNodesArgs extends Pick<
  InventoryArgs,
  "secrets" | "endpoints" | "timeout"
> {
  /** The `configVersion` output of the nodes' `MachineConfig`. */
  configVersion: pulumi.Input<string>;
  /** The machines. A string is short for `{ address }`. */
  nodes: readonly (string | ClusterNodeArgs)[];
  /** Patches for every node, before its own. Default: none. */
  patches?: MachinePatches;
}

/**
 * Makes the `nodes` of a `ConfigApply` from nodes whose patches may be functions of their facts.
 * It creates an `Inventory` called `name`, which keeps those facts.
 */
export function discoverNodes(
  name: string,
  { configVersion, nodes, patches = [], ...access }: DiscoverNodesArgs,
  options?: pulumi.CustomResourceOptions,
): NodeArgs[] {
  const listed = nodesOf({ nodes });
  const toRead = listed.filter((node) => needsFacts(patches) || needsFacts(node.patches));
  const inventory = new Inventory(name, { ...access, nodes: toRead.map(inventoryEntry) }, options);
  return listed.map((node) => resolveNode(node, patches, { inventory, configVersion }));
}
