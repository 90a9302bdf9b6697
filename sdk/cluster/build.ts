import * as pulumi from "@pulumi/pulumi";
import { Bootstrap, EtcdBackup, Health, Kubeconfig, Secrets, Talosconfig } from "../generated/main";
import type { ClusterArgs, ClusterOutputs } from "../generated/main";
import type { Endpoint } from "../generated/types";
import { blaming } from "../user-errors";
import { checkCluster, CONTROL_PLANES } from "./check";
import { createInventory } from "./inventory";
import { createPool } from "./pools";
import type { Scope } from "./scope";
import { type AppliedSet, applySet, planSet } from "./sets";

/** Makes a cluster's resources. Each stage takes the `endpoints` of the last, and so waits for it. */
export function buildCluster(
  parent: pulumi.Resource,
  name: string,
  given: ClusterArgs,
): ClusterOutputs {
  const args = blaming(parent, () => checkCluster(given));
  const { clusterEndpoint, kubernetesEndpoint, recoverFrom, backup } = args;
  const secrets = secretsOf(parent, name, args);
  const clusterName = pulumi.output(args.clusterName).apply((given) => given ?? name);
  const scope = { parent, name, args, clusterName, secrets };

  const controlPlaneSet = planSet(args, CONTROL_PLANES, "controlplane", args.controlPlanes);
  const workerSets = Object.entries(args.workers ?? {}).map(([setName, set]) =>
    planSet(args, setName, "worker", set),
  );
  const inventory = createInventory(scope, controlPlaneSet, workerSets);

  const controlPlanes = applySet(scope, controlPlaneSet, inventory, {
    backup: backup && {
      directory: backup.directory,
      recipients: backup.recipients,
      keep: backup.keep,
    },
  });
  const configured = { secrets, endpoints: controlPlanes.apply.endpoints };
  const { endpoints } = new Bootstrap(name, { ...configured, recoverFrom }, { parent });

  const workers = workerSets.map((set) => applySet(scope, set, inventory, { endpoints }));
  const pools = Object.entries(args.pools ?? {}).map(([poolName, pool]) =>
    createPool(scope, poolName, pool, endpoints),
  );
  const health = createHealth(scope, endpoints, workers, pools);

  if (backup) {
    new EtcdBackup(name, { ...backup, secrets, endpoints }, { parent });
  }
  const kubeconfig = new Kubeconfig(
    name,
    { secrets, clusterName, clusterEndpoint, kubernetesEndpoint },
    { parent, dependsOn: health },
  );
  // It is how one finds out why a cluster is not healthy, so it does not wait for that.
  const talosconfig = new Talosconfig(name, { ...configured, clusterName }, { parent });
  return {
    kubeconfig: kubeconfig.yaml,
    talosconfig: talosconfig.yaml,
    secrets,
    endpoints: health.endpoints,
  };
}

function secretsOf(
  parent: pulumi.Resource,
  name: string,
  { secrets, secretsFrom, secretsAllow, rotation }: ClusterArgs,
): pulumi.Output<string> {
  return secrets === undefined
    ? new Secrets(name, { from: secretsFrom, allow: secretsAllow, rotation }, { parent }).yaml
    : pulumi.secret(secrets as pulumi.Input<string>);
}

function createHealth(
  { parent, name, args, secrets }: Scope,
  endpoints: pulumi.Output<Endpoint[]>,
  workers: readonly AppliedSet[],
  pools: readonly pulumi.Resource[],
): Health {
  // Without a CNI no Node gets Ready, and the CNI may well be waiting for the kubeconfig.
  const level = pulumi
    .all([args.healthLevel, args.cni])
    .apply(([given, cni]) => given ?? (cni === "none" ? "kubernetes" : "nodes"));
  return new Health(
    name,
    {
      secrets,
      endpoints,
      level,
      nodes: pulumi.all(workers.map(({ places }) => places)).apply((sets) => sets.flat()),
      kubernetesEndpoint: args.kubernetesEndpoint,
      triggers: args.recoverFrom && [pulumi.output(args.recoverFrom).apply((from) => from?.file)],
    },
    { parent, dependsOn: [...workers.map(({ apply }) => apply), ...pools] },
  );
}
