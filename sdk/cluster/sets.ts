import * as pulumi from "@pulumi/pulumi";
import { providerIdPatch } from "../../provider/config/generation/patches";
import {
  entryOf,
  layoutOf,
  nameOf,
  nodesOf,
  resolveNode,
  splitAtFirstFunction,
} from "../discovery/nodes";
import { type ClusterArgs, ConfigApply, type ConfigApplyArgs } from "../generated/main";
import type { Inventory } from "../generated/main";
import type * as types from "../generated/types";
import type { MachinePatches } from "../machine-patch";
import type { Patch } from "../patch";
import { createConfig } from "./config";
import { rulePatches } from "./rules";
import type { Scope } from "./scope";
import { type Settings, settingsOfSet } from "./settings";

/** A set with the cluster's settings layered under its own. */
export interface PlannedSet extends Pick<types.MachineSetArgs, "count" | "class"> {
  readonly name: string;
  readonly machineType: types.MachineType;
  readonly settings: Settings;
  readonly listed: readonly types.ClusterNodeArgs[];
  /** The patches that go into its `MachineConfig`, and those that each node gets after them. */
  readonly shared: readonly pulumi.Input<Patch>[];
  readonly perNode: MachinePatches;
}

export interface AppliedSet {
  readonly apply: ConfigApply;
  readonly places: pulumi.Output<types.Endpoint[]>;
}

export function planSet(
  args: ClusterArgs,
  name: string,
  machineType: types.MachineType,
  set: types.MachineSetArgs,
): PlannedSet {
  const settings = settingsOfSet(args, set);
  const { shared, perNode } = splitAtFirstFunction(settings.patches);
  const rules = args.rules?.length ? rulePatches(args.rules, machineType) : [];
  return {
    name,
    machineType,
    settings,
    count: set.count,
    class: set.class,
    listed: nodesOf(set),
    shared,
    perNode: [...perNode, ...rules],
  };
}

export function applySet(
  scope: Scope,
  set: PlannedSet,
  inventory: Inventory | undefined,
  more: Pick<ConfigApplyArgs, "endpoints" | "backup">,
): AppliedSet {
  const { parent, args, secrets } = scope;
  const { settings } = set;
  const name = `${scope.name}-${set.name}`;
  const { spec, configVersion } = createConfig(scope, name, set.machineType, settings, set.shared);
  const resolve = (node: types.ClusterMachineArgs): types.NodeArgs => {
    const before = [...defaultProviderId(scope, settings, node, configVersion), ...set.perNode];
    return resolveNode(node, before, { inventory, configVersion });
  };
  const apply = new ConfigApply(
    name,
    {
      ...settings.rollout,
      ...more,
      secrets,
      config: spec,
      nodes: forEachMember(args, set, inventory, resolve),
      onDelete: settings.onDelete,
      kubernetesEndpoint: args.kubernetesEndpoint,
    },
    { parent },
  );
  return { apply, places: pulumi.output(forEachMember(args, set, inventory, placeOf)) };
}

export function placeOf({ address, endpoint }: types.EndpointArgs): types.EndpointArgs {
  return { address, endpoint };
}

function forEachMember<Result>(
  { inventory: machines = [] }: ClusterArgs,
  set: PlannedSet,
  inventory: Inventory | undefined,
  describe: (node: types.ClusterMachineArgs) => Result,
): Result[] | pulumi.Output<Result[]> {
  if (set.count === undefined) {
    return set.listed.map(describe);
  }
  return pulumi
    .all([entryOf(inventory!.members, set.name), pulumi.all(machines.map(nameOf))])
    .apply(([members, names]) => members.map((name) => describe(machines[names.indexOf(name)]!)));
}

/**
 * Hetzner's cloud controller deletes a Node that is not Ready and has no provider id. A kubelet
 * sets one only when it registers, so a cluster that could gain a pool has them from the start.
 */
function defaultProviderId(
  { args, clusterName }: Scope,
  settings: Settings,
  node: types.ClusterNodeArgs,
  configVersion: pulumi.Output<string>,
): pulumi.Output<Patch>[] {
  if (!(args.providerIds ?? args.kubespan)) {
    return [];
  }
  const patch = pulumi
    .all([clusterName, nameOf(node), configVersion, settings.externalCloudProvider])
    .apply(([cluster, name, version, hasController]) => {
      const id = `talospan://${encodeURIComponent(cluster)}/${name}`;
      const isWanted = args.providerIds ?? !hasController;
      return isWanted ? providerIdPatch({ layout: layoutOf(version) }, id) : [];
    });
  return [patch as pulumi.Output<never>];
}
