import { z } from "zod";
import { configOptions } from "../../config/generation/options";
import { matcher } from "../../config/machines/matchers";
import { backupSettings } from "../backup-settings";
import { duration, kubernetesEndpoint, secrets } from "../fields";
import { factoryUrl } from "../image-fields";
import { plain } from "../plain";
import { clusterMachine, hetznerPool, machineSet, onPremSettings, sharedSettings } from "./sets";

const config = configOptions.shape;

const backup = backupSettings
  .extend({
    interval: duration
      .optional()
      .describe("An `up` takes a backup when the newest is older than this. Default: `24h`."),
  })
  .meta({ typeName: "ClusterBackup", description: "When etcd is backed up, and where to." });

const rule = z
  .strictObject({
    match: plain(z.array(matcher).optional(), "What a machine must match. Default: all do."),
    nodeLabels: plain(config.nodeLabels),
    nodeAnnotations: plain(config.nodeAnnotations),
    nodeTaints: plain(config.nodeTaints),
    providerId: plain(config.providerId),
  })
  .meta({
    typeName: "NodeRule",
    description: "What matching machines' Nodes get. A value may hold a fact: `{{system.uuid}}`.",
  });

/** Options of `MachineConfig` that are the same on every machine of a cluster. */
export const clusterWideOptions = {
  clusterEndpoint: config.clusterEndpoint,
  kubespan: plain(
    config.kubespan,
    "Whether nodes form a WireGuard mesh, which pools need. A change needs no reboot. Default: false.",
  ),
  cni: config.cni,
  kubeProxy: config.kubeProxy,
  allowSchedulingOnControlPlanes: config.allowSchedulingOnControlPlanes,
  additionalSans: config.additionalSans,
  dnsDomain: config.dnsDomain,
  registryMirrors: config.registryMirrors,
  allowUnknownKinds: config.allowUnknownKinds,
};

/** The inputs that the component checks itself. Programs load this, so it imports no operation. */
export const ownInputs = z.strictObject({
  clusterName: config.clusterName
    .optional()
    .describe("The cluster's name. A change needs no reboot. Default: the resource's name."),
  ...clusterWideOptions,
  ...sharedSettings,
  talosVersion: config.talosVersion,
  kubernetesVersion: config.kubernetesVersion,
  ...onPremSettings,
  controlPlanes: plain(machineSet, "The control planes. They change before any worker does."),
  workers: plain(
    z.record(z.string(), machineSet).optional(),
    "Sets of workers, by name. Default: none.",
  ),
  pools: plain(
    z.record(z.string(), hetznerPool).optional(),
    "Pools of Hetzner Cloud workers, by name. They need `kubespan` and `@pulumi/hcloud`. " +
      "Default: none.",
  ),
  inventory: plain(
    z.array(clusterMachine).optional(),
    "Machines that sets with a `count` take from, in this order. Default: none.",
  ),
  classes: plain(
    z.record(z.string(), z.array(matcher)).optional(),
    "By name, the conditions that a machine of that class meets. Default: none.",
  ),
  rules: plain(
    z.array(rule).optional(),
    "Labels, annotations, taints and provider ids for the machines that match. Later rules win. " +
      "A change needs no reboot. Default: none.",
  ),
  providerIds: plain(
    z.boolean().optional(),
    "Whether your own machines register with a provider id, which keeps Hetzner's cloud " +
      "controller from deleting their Nodes. A change restarts kubelets, and reaches only Nodes " +
      "that register later. Default: true with `kubespan`, where no `externalCloudProvider` is set.",
  ),
  secrets: secrets
    .optional()
    .describe("The `yaml` of a `Secrets` of your own. Default: the cluster makes its `Secrets`."),
  backup: plain(
    backup.optional(),
    "Backs up etcd at an interval, and before control planes are upgraded. Default: no backups.",
  ),
  kubernetesEndpoint,
  factoryUrl,
});
