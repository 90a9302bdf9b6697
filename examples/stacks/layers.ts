import type { MachinePatches } from "pulumi-talospan";

export interface Settings {
  talosVersion: string;
  kubernetesVersion: string;
  controlPlanes: number;
  storageWorkers: number;
  cloudWorkers: number;
  serverType: string;
  patches: MachinePatches;
}

type Layer = Partial<Settings>;
type Environment = Layer & { regions: Record<string, Layer> };
type Cloud = Layer & { environments: Record<string, Environment> };

const defaults: Settings = {
  talosVersion: "v1.13.9",
  kubernetesVersion: "1.35.1",
  controlPlanes: 3,
  storageWorkers: 1,
  cloudWorkers: 0,
  serverType: "cx33",
  patches: [{ machine: { sysctls: { "vm.max_map_count": "262144", "vm.swappiness": "0" } } }],
};

const clouds: Record<string, Cloud> = {
  onprem: {
    environments: {
      dev: {
        controlPlanes: 1,
        kubernetesVersion: "1.35.2",
        regions: { lab: { patches: [{ machine: { sysctls: { "vm.swappiness": "10" } } }] } },
      },
    },
  },
  hetzner: {
    cloudWorkers: 2,
    environments: {
      dev: { controlPlanes: 1, regions: { fsn1: {} } },
      prod: { cloudWorkers: 10, regions: { fsn1: {}, hel1: { cloudWorkers: 3 } } },
    },
  },
};

/** A stack is named `<cloud>-<environment>-<region>`. Patches add up; otherwise the last layer wins. */
export function settingsOf(stack: string): Settings & { region: string } {
  const [cloudName = "", environmentName = "", region = ""] = stack.split("-");
  const cloud = clouds[cloudName];
  const environment = cloud?.environments[environmentName];
  const regional = environment?.regions[region];
  if (!cloud || !environment || !regional) {
    throw new Error(`layers.ts has no settings for "${stack}", as <cloud>-<environment>-<region>.`);
  }
  const patches = [defaults, cloud, environment, regional].flatMap((layer) => layer.patches ?? []);
  return { ...defaults, ...cloud, ...environment, ...regional, patches, region };
}
