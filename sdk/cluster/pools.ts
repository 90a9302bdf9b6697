import type * as pulumi from "@pulumi/pulumi";
import { sharedSettings } from "../../provider/resources/cluster/sets";
import { fixedPatches } from "../discovery/nodes";
import type { Endpoint, HetznerPoolArgs } from "../generated/types";
import { WorkerPool } from "../hetzner/worker-pool";
import { createConfig } from "./config";
import type { Scope } from "./scope";
import { fieldsNamed, settingsOfPool } from "./settings";

export function createPool(
  scope: Scope,
  poolName: string,
  pool: HetznerPoolArgs,
  endpoints: pulumi.Output<Endpoint[]>,
): WorkerPool {
  const { parent, args, secrets } = scope;
  const name = `${scope.name}-${poolName}`;
  const settings = settingsOfPool(args, pool);
  // Members are made from one config before they exist, so they have no facts to go by.
  const patches = fixedPatches(settings.patches);
  const ownFields = Object.keys(pool).filter((field) => !(field in sharedSettings));
  return new WorkerPool(
    name,
    {
      ...(fieldsNamed(pool, ownFields) as Pick<HetznerPoolArgs, "count" | "serverType">),
      ...settings.rollout,
      secrets,
      config: createConfig(scope, name, "worker", settings, patches).spec,
      endpoints,
      kubernetesEndpoint: args.kubernetesEndpoint,
      factoryUrl: args.factoryUrl,
    },
    { parent },
  );
}
