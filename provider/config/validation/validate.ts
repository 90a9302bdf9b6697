import type { Config, ConfigMap } from "../model";
import type { Problem } from "../problems";
import { parseTalosVersion } from "../versions";
import { Field, type Target } from "./field";
import { checkLegacyDocument } from "./legacy/machine";

export { validateOnNode } from "./images";

export interface ValidationOptions {
  /** The release that the node runs, such as `v1.13.9`. */
  readonly talosVersion: string;
  /** Such as `metal` (the default), `hcloud` or `container`. */
  readonly platform?: string;
  /** Whether Talos is on the machine's disk already, so that install settings no longer count. */
  readonly installed?: boolean;
}

/** All that Talos's static rules find in a config, and values that it takes but cannot use. */
export function validate(config: Config, options: ValidationOptions): Problem[] {
  const target = targetOf(options);
  return config.documents.flatMap((document) => problemsIn(document, target));
}

function targetOf({ talosVersion, platform = "metal", installed }: ValidationOptions): Target {
  return {
    minor: parseTalosVersion(talosVersion).minor,
    inContainer: platform === "container",
    needsInstall: platform === "metal" && !installed,
  };
}

function problemsIn(document: ConfigMap, target: Target): Problem[] {
  const problems: Problem[] = [];
  if (document.kind === undefined) {
    checkLegacyDocument(Field.of(document, target, problems));
  }
  return problems;
}
