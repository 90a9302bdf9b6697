import type { Config, ConfigPath, ConfigValue } from "../model";
import { formatPath, isMap, valueAt } from "../path";
import type { Problem } from "../problems";
import { REMOVALS, type Removals } from "./table";

/** Where each component is configured: in `v1alpha1`, and in its own document from Talos 1.14. */
const COMPONENTS = {
  apiServer: [["cluster", "apiServer"], ["KubeAPIServerConfig"]],
  controllerManager: [["cluster", "controllerManager"], ["KubeControllerManagerConfig"]],
  scheduler: [["cluster", "scheduler"], ["KubeSchedulerConfig"]],
  kubelet: [["machine", "kubelet"], ["KubeletConfig"]],
} as const;

const KUBELET_GATES: readonly ConfigPath[] = [
  ["machine", "kubelet", "extraConfig", "featureGates"],
  ["KubeletConfig", "config", "featureGates"],
];

interface Setting {
  readonly list: keyof Removals;
  readonly noun: string;
  readonly name: string;
  readonly path: ConfigPath;
}

/**
 * The flags, feature gates and admission plugins in a config that Kubernetes drops after
 * 1.`fromMinor`, up to 1.`toMinor`. A component does not start with one of them.
 */
export function removedSettings(config: Config, fromMinor: number, toMinor: number): Problem[] {
  const crossed = Object.entries(REMOVALS).filter(
    ([minor]) => Number(minor) > fromMinor && Number(minor) <= toMinor,
  );
  return settingsOf(config).flatMap(({ list, noun, name, path }) =>
    crossed
      .filter(([, removals]) => removals[list]?.trim().split(/\s+/).includes(name))
      .map(([minor]): Problem => ({
        severity: "error",
        path: formatPath(path),
        message: `Kubernetes 1.${minor} no longer has the ${noun} ${name}. Remove it, then upgrade.`,
      })),
  );
}

function settingsOf(config: Config): Setting[] {
  const settings: Setting[] = [];
  const add = (list: keyof Removals, noun: string, path: ConfigPath): void => {
    settings.push(...namesIn(valueAt(config, path)).map((name) => ({ list, noun, name, path })));
  };
  for (const [component, roots] of Object.entries(COMPONENTS)) {
    for (const root of roots) {
      add(component as keyof typeof COMPONENTS, "flag", [...root, "extraArgs"]);
      add("featureGates", "feature gate", [...root, "extraArgs", "feature-gates"]);
      add("admissionPlugins", "admission plugin", [
        ...root,
        "extraArgs",
        "enable-admission-plugins",
      ]);
    }
  }
  KUBELET_GATES.forEach((path) => add("featureGates", "feature gate", path));
  return settings;
}

/** A map's keys, or the names in an argument such as `A=true,B`, which may be a list of those. */
function namesIn(value: ConfigValue | undefined): string[] {
  if (isMap(value)) {
    return Object.keys(value);
  }
  return [value]
    .flat()
    .flatMap((text) => (typeof text === "string" ? text.split(",") : []))
    .map((item) => item.replace(/=.*/, "").trim());
}
