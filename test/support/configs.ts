import assert from "node:assert/strict";
import { assemble, labelPatches } from "../../provider/config/assemble";
import type { Config } from "../../provider/config/model";
import { placeholderBundle } from "../../provider/config/secrets/placeholder";
import { encodeSecrets } from "../../provider/config/secrets/encode";
import { loadConfig } from "../../provider/config/syntax/load";
import { generateConfig, type GenerateConfigOptions } from "../../sdk/config";

/** A Kubernetes release that every Talos minor from 1.6 to 1.14 runs, by that minor. */
const kubernetesFor = (minor: number) => `1.${minor + 22}.1`;

/** Options for a small valid control plane on Talos 1.`minor`, with dummy secrets. */
export function optionsFor(minor: number) {
  return {
    secrets: encodeSecrets(placeholderBundle()),
    clusterName: "main",
    clusterEndpoint: "https://192.0.2.10:6443",
    machineType: "controlplane" as const,
    talosVersion: `v1.${minor}.4`,
    kubernetesVersion: kubernetesFor(minor),
    installDisk: "/dev/sda",
  };
}

export function yamlFor(minor: number, options: Partial<GenerateConfigOptions> = {}) {
  return generateConfig({ ...optionsFor(minor), ...options });
}

export function configFor(minor: number, options: Partial<GenerateConfigOptions> = {}) {
  return loadConfig(yamlFor(minor, options));
}

export const LAYOUTS = [6, 7, 8, 9, 10, 11, 12, 13, 14];

/** `config` with these patches, which must all fit. */
export function patchedWith(config: Config, ...patches: unknown[]) {
  const assembly = assemble(config, labelPatches(patches), {});
  assert.deepEqual(assembly.problems, []);
  return assembly.config;
}
