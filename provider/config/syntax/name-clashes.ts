import type { ConfigMap } from "../model";
import { documentId, valueIn } from "../path";
import type { Problem } from "../problems";

/** Kinds whose names share one space, by what such a name stands for. */
const NAME_SPACES: Readonly<Record<string, readonly string[]>> = {
  link: ["Link", "DummyLink", "Bond", "Bridge", "VLAN", "VRF", "Veth", "Wireguard"],
  "virtual IP": ["Layer2VIP", "HCloudVIP"],
  volume: ["UserVolume", "ExistingVolume"],
};

const SPACE_OF_KIND: ReadonlyMap<unknown, string> = new Map(
  Object.entries(NAME_SPACES).flatMap(([space, kinds]) =>
    kinds.map((kind) => [`${kind}Config`, space]),
  ),
);

/** Talos does not load a config in which two documents configure one link, address or volume. */
export function nameClashes(documents: Iterable<ConfigMap>): Problem[] {
  const problems: Problem[] = [];
  const owners = new Map<string, string>();
  for (const document of documents) {
    const space = SPACE_OF_KIND.get(document.kind);
    if (!space) {
      continue;
    }
    const path = documentId(document);
    const peer = valueIn(document, ["peer", "name"]);
    for (const name of peer ? [document.name, peer] : [document.name]) {
      const owner = owners.get(`${space}/${name}`);
      if (owner) {
        const message = `${owner} configures the same ${space}. Rename or delete one of the two.`;
        problems.push({ severity: "error", path, message });
      }
      owners.set(`${space}/${name}`, path);
    }
  }
  return problems;
}
