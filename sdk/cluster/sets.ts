import * as pulumi from "@pulumi/pulumi";
import { ConfigApply, type ConfigApplyArgs } from "../generated/main";
import type { ClusterNodeArgs, Endpoint, MachineSetArgs, MachineType } from "../generated/types";
import { createConfig } from "./config";
import type { Scope } from "./scope";
import { settingsOfSet } from "./settings";

export interface AppliedSet {
  readonly apply: ConfigApply;
  readonly places: pulumi.Output<Endpoint[]>;
}

export function createSet(
  scope: Scope,
  setName: string,
  machineType: MachineType,
  set: MachineSetArgs,
  more: Pick<ConfigApplyArgs, "endpoints" | "backup">,
): AppliedSet {
  const { parent, args, secrets } = scope;
  const name = `${scope.name}-${setName}`;
  const settings = settingsOfSet(args, set);
  const config = createConfig(scope, name, machineType, settings);
  const nodes = (set.nodes ?? []).map((node): ClusterNodeArgs =>
    typeof node === "string" || pulumi.Output.isInstance(node) ? { address: node as string } : node,
  );
  const apply = new ConfigApply(
    name,
    {
      ...settings.rollout,
      ...more,
      secrets,
      config: config.spec,
      nodes,
      onDelete: settings.onDelete,
      kubernetesEndpoint: args.kubernetesEndpoint,
    },
    { parent },
  );
  const places = pulumi.output(nodes.map(({ address, endpoint }) => ({ address, endpoint })));
  return { apply, places };
}
