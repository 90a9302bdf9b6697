import * as pulumi from "@pulumi/pulumi";
import { UserError } from "../../provider/base/errors";
import { clusterWideOptions } from "../../provider/resources/cluster/inputs";
import { MachineConfig, Schematic } from "../generated/main";
import type { MachineType } from "../generated/types";
import type { Patches } from "../patch";
import type { Scope } from "./scope";
import { fieldsNamed, type Settings } from "./settings";

/** The config that the machines of one set or pool share. */
export function createConfig(
  scope: Scope,
  name: string,
  machineType: MachineType,
  settings: Settings,
  sharedPatches: Patches,
): MachineConfig {
  const { parent, args, clusterName, secrets } = scope;
  const { extensions, kernelArgs, rollout, onDelete, patches, ...options } = settings;
  const { factoryUrl, clusterEndpoint } = args;
  return new MachineConfig(
    name,
    {
      ...(fieldsNamed(args, Object.keys(clusterWideOptions)) as object),
      ...options,
      secrets,
      clusterName,
      clusterEndpoint,
      machineType,
      patches: sharedPatches,
      schematic: schematicOf(scope, name, settings),
      factoryHost: pulumi.output(factoryUrl).apply((url) => url && hostOf(url)),
    },
    { parent },
  );
}

/** A plain URL has been checked already, but not an Output. */
function hostOf(factoryUrl: string): string {
  if (!URL.canParse(factoryUrl)) {
    throw new UserError('factoryUrl: give a URL such as "https://factory.talos.dev".');
  }
  return new URL(factoryUrl).host;
}

function schematicOf(
  { parent, args }: Scope,
  name: string,
  { schematic, talosVersion, extensions = [], kernelArgs = [] }: Settings,
): Settings["schematic"] {
  if (extensions.length === 0 && kernelArgs.length === 0) {
    return schematic;
  }
  const wanted = { talosVersion, extensions, kernelArgs, factoryUrl: args.factoryUrl };
  return new Schematic(name, wanted, { parent }).schematicId;
}
