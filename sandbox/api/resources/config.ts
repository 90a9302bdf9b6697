import { encodeMessage } from "../../../provider/clients/talos/proto/services";
import type { Boot } from "../../talos/boot";
import type { MachineConfig } from "../../talos/config/machine-config";
import { type Resource, type ResourceKinds, single } from "./resource";

export const CONFIG_RESOURCES: ResourceKinds = {
  "MachineConfigs.config": {
    namespace: "config",
    sensitive: true,
    list: (boot) => [
      ...configResource(boot, "v1alpha1", boot.active),
      ...configResource(boot, "persistent", boot.host.release.minor >= 10 && boot.persistent),
    ],
  },
  "MachineTypes.config": single("config", "machine-type", ({ active }) =>
    active?.complete ? active.talos.type : "unknown",
  ),
};

function configResource(boot: Boot, id: string, config?: MachineConfig | false): Resource[] {
  if (!config) {
    return [];
  }
  const yamlMarshalled = Buffer.from(config.text);
  const protoSpec = encodeMessage("resource.config.MachineConfigSpec", { yamlMarshalled });
  const version = id === "v1alpha1" ? boot.activeVersion : 1;
  if (boot.host.release.minor <= 11) {
    return [{ id, version, encoded: { protoSpec, yamlSpec: config.reencoded } }];
  }
  // From 1.12 the YAML form is one string, which wraps the text.
  const yamlSpec = `${JSON.stringify(config.text)}\n`;
  const annotations = { "talos.dev/yaml-spec": "1" };
  return [{ id, version, annotations, encoded: { protoSpec, yamlSpec } }];
}
