import { DURATION_PATTERN, durationMs } from "../../../provider/base/duration";
import type { ClusterArgs } from "../../generated/main";
import { refuseUnlessIgnored, type Template } from "./template";

/** Switches for services of Omni's own, with what to do in their place. */
const SERVICES = {
  enableWorkloadProxy: "The workload proxy is part of Omni. Expose those Services with an ingress.",
  useEmbeddedDiscoveryService:
    "That discovery service is part of Omni. Use the public one, or name your own in a patch.",
  disablePublicDiscoveryService:
    "Name your own discovery service, or turn discovery off, in a patch.",
  enableNodeAuditSkip: "Only Omni audits Nodes. Check that you can do without.",
};
const WORKLOADS = {
  manifests: "Omni applies these itself. Deploy them with @pulumi/kubernetes and the kubeconfig.",
  healthchecks: "Omni runs these Jobs itself. Run them with @pulumi/kubernetes and the kubeconfig.",
};

/** The cluster's features. Where Omni supplies the keys or the storage, the options must. */
export function readFeatures(template: Template): Pick<ClusterArgs, "diskEncryption" | "backup"> {
  const { cluster, controlPlane, options } = template;
  const features = cluster.at("features");
  features.withKeys(["diskEncryption", "backupConfiguration", ...Object.keys(SERVICES)]);
  for (const [name, advice] of Object.entries(SERVICES)) {
    if (features.at(name).boolean()) {
      refuseUnlessIgnored(features.at(name), template, advice);
    }
  }
  const kubernetes = cluster.at("kubernetes").withKeys(["version", ...Object.keys(WORKLOADS)]);
  for (const [name, advice] of Object.entries(WORKLOADS)) {
    if (kubernetes.at(name).items().length > 0) {
      refuseUnlessIgnored(kubernetes.at(name), template, advice);
    }
  }
  if (controlPlane.at("bootstrapSpec").node) {
    const advice = "That snapshot is in Omni's storage. Download it, and give it as `recoverFrom`.";
    refuseUnlessIgnored(controlPlane.at("bootstrapSpec"), template, advice);
  }
  if (features.at("diskEncryption").boolean() && options.diskEncryption === undefined) {
    features
      .at("diskEncryption")
      .refuse(
        "Omni holds these keys itself. Choose others with the option `diskEncryption`, such as " +
          "`{ tpm: true }`. A disk that Omni encrypted must be installed again.",
      );
  }
  return { diskEncryption: options.diskEncryption, backup: readBackup(template) };
}

function readBackup({ cluster, options: { backup } }: Template): ClusterArgs["backup"] {
  const entry = cluster
    .at("features")
    .at("backupConfiguration")
    .withKeys(["interval"])
    .at("interval");
  const interval = entry.text() ?? "0";
  if (interval !== "0" && !DURATION_PATTERN.test(interval)) {
    return entry.refuse("It is not a duration. Give a number and a unit, such as 1h.");
  }
  if (interval === "0" || durationMs(interval) === 0) {
    return backup;
  }
  return backup
    ? { interval, ...backup }
    : entry.refuse("Say where backups go, with the option `backup: { directory, recipients }`.");
}
