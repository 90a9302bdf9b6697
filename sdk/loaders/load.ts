// The work is loaded on first use, since it brings in the YAML parser and the schemas.
import type { ClusterArgs } from "../generated/main";
import type { LoaderOptions, OmniTemplateOptions } from "./options";

/**
 * Reads a `topf.yaml`, its patch folders and its secrets into the arguments of a `Cluster`. One
 * error lists all that cannot be honoured. A relative path starts where the program runs.
 */
export function loadTopf(path: string, options: LoaderOptions = {}): ClusterArgs {
  const { readTopf } = require("./topf/cluster") as typeof import("./topf/cluster");
  return readTopf(path, options);
}

/**
 * Reads an Omni cluster template and its patch files into the arguments of a `Cluster`. One error
 * lists all that cannot be honoured. A relative path starts where the program runs.
 */
export function loadOmniTemplate(path: string, options: OmniTemplateOptions): ClusterArgs {
  const { readTemplate } = require("./omni/cluster") as typeof import("./omni/cluster");
  return readTemplate(path, options);
}
