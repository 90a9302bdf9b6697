import { fieldsUnknownTo } from "../../../provider/config/fields/releases";
import { ConfigError, formatProblem, type Problem } from "../../../provider/config/problems";
import { validate } from "../../../provider/config/validation/validate";
import { Failure } from "../failure";
import type { Host } from "../host";
import { kubernetesObjection } from "../releases";
import { MachineConfig } from "./machine-config";
import { selectDisk } from "./selectors";

export interface CheckedConfig {
  readonly config: MachineConfig;
  readonly warnings: readonly string[];
}

const verdicts = new WeakMap<MachineConfig, Map<string, Problem[]>>();

/** Loads and validates a config as this machine would, or throws its refusal. */
export function checkConfig(
  host: Host,
  text: string,
  oldMaintenance: boolean = false,
): CheckedConfig {
  const config = load(text, host.release.tag, oldMaintenance);
  const problems = staticProblems(host, config, host.disk.installed && !oldMaintenance);
  const messages = (severity: Problem["severity"]): string[] =>
    problems.filter((problem) => problem.severity === severity).map(formatProblem);
  const errors = messages("error");
  if (errors.length > 0) {
    throw invalid(errors, oldMaintenance ? "configuration validation failed: " : "");
  }
  const objections = [...diskObjections(host, config), ...imageObjections(host, config)];
  if (objections.length > 0) {
    throw invalid(objections, oldMaintenance ? "runtime configuration validation failed: " : "");
  }
  return { config, warnings: messages("warning") };
}

function load(text: string, talosVersion: string, oldMaintenance: boolean): MachineConfig {
  try {
    const loaded = MachineConfig.parse(text);
    const unknown = fieldsUnknownTo(loaded.config, talosVersion).map(({ path }) => path);
    if (unknown.length > 0) {
      const message = `unknown keys found during decoding: ${unknown.join(", ")}`;
      throw new ConfigError([{ severity: "error", path: "", message }]);
    }
    return loaded;
  } catch (error) {
    if (!(error instanceof ConfigError)) {
      throw error;
    }
    throw oldMaintenance
      ? new Failure("UNKNOWN", `failed to parse config: ${error.message}`)
      : new Failure("INVALID_ARGUMENT", error.message);
  }
}

function staticProblems(host: Host, config: MachineConfig, installed: boolean): Problem[] {
  const options = { talosVersion: host.release.tag, platform: host.system.platform, installed };
  const known = verdicts.get(config) ?? new Map<string, Problem[]>();
  const key = JSON.stringify(options);
  const problems = known.get(key) ?? validate(config.config, options);
  verdicts.set(config, known.set(key, problems));
  return problems;
}

function diskObjections(host: Host, { talos: { install } }: MachineConfig): string[] {
  if (host.disk.installed || !install || install.unattended) {
    return [];
  }
  if (selectDisk(host.hardware.disks, install)) {
    return [];
  }
  if (install.selector) {
    return [`no disks matched the expression: ${JSON.stringify(install.selector)}`];
  }
  // Later releases accept the config, and then fail to install.
  return host.release.minor <= 8 ? [`specified install disk does not exist: ${install.disk}`] : [];
}

function imageObjections({ release }: Host, { talos, kubernetes }: MachineConfig): string[] {
  const components = { kubelet: kubernetes.kubelet, ...(talos.controlPlane && kubernetes.pods) };
  return Object.entries(components).flatMap(([name, { image }]) => {
    const objection = image && release.minor >= 11 && kubernetesObjection(image, release);
    return objection ? [`${name} image is not valid: ${objection}`] : [];
  });
}

function invalid(errors: readonly string[], prefix: string): Failure {
  const count = errors.length === 1 ? "1 error" : `${errors.length} errors`;
  const list = errors.map((error) => `\t* ${error}\n`).join("");
  return new Failure("INVALID_ARGUMENT", `${prefix}${count} occurred:\n${list}`);
}
