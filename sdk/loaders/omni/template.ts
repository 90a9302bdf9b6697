import { dirname, resolve } from "node:path";
import { Entry, type Findings } from "../entry";
import { readFile } from "../files";
import type { OmniTemplateOptions } from "../options";

const COMMON = [
  "kind",
  "name",
  "labels",
  "annotations",
  "patches",
  "systemExtensions",
  "kernelArgs",
];
const SET = [...COMMON, "machines", "machineClass", "upgradeStrategy"];
const FIELDS = {
  Cluster: [...COMMON, "kubernetes", "talos", "features"],
  ControlPlane: [...SET.filter((field) => field !== "name"), "bootstrapSpec"],
  Workers: [...SET, "updateStrategy", "deleteStrategy"],
  Machine: [...COMMON, "locked", "install"],
};
type Kind = keyof typeof FIELDS;

/** A template's documents, by kind. One that is missing is noted, and empty here. */
export interface Template {
  readonly name: string;
  /** Where the paths of patches start. */
  readonly folder: string;
  readonly options: OmniTemplateOptions;
  readonly cluster: Entry;
  readonly controlPlane: Entry;
  readonly workers: readonly Entry[];
  /** By id. */
  readonly machines: ReadonlyMap<string, Entry>;
}

export function openTemplate(
  path: string,
  options: OmniTemplateOptions,
  findings: Findings,
): Template {
  const { name, documents } = readFile(path);
  const byKind: Record<Kind, Entry[]> = { Cluster: [], ControlPlane: [], Workers: [], Machine: [] };
  for (const document of documents.map((node) => new Entry(findings, node))) {
    const kind = document.at("kind").choice(Object.keys(FIELDS) as Kind[]);
    if (kind) {
      byKind[kind].push(document.withKeys(FIELDS[kind], Object.values(FIELDS).flat()));
    }
  }
  const only = (kind: Kind): Entry => {
    const [first, ...more] = byKind[kind];
    more.forEach((extra) =>
      extra.refuse(`A template has one ${kind}, at ${first?.source}. Remove this.`),
    );
    if (!first) {
      findings.add(`${name}:1`, "", `No document has \`kind: ${kind}\`. Add one.`);
    }
    return first ?? new Entry(findings, undefined, [], `${name}:1`);
  };
  const template: Template = {
    name,
    folder: dirname(resolve(path)),
    options,
    cluster: only("Cluster"),
    controlPlane: only("ControlPlane"),
    workers: byKind.Workers,
    machines: machinesById(byKind.Machine),
  };
  Object.values(byKind)
    .flat()
    .forEach((document) => refuseDescriptors(document, template));
  return template;
}

function machinesById(documents: readonly Entry[]): Map<string, Entry> {
  const machines = new Map<string, Entry>();
  for (const document of documents) {
    const id = document.at("name").requiredText("Give the machine's id.");
    const twin = machines.get(id ?? "");
    if (twin) {
      document.at("name").refuse(`It is already described at ${twin.source}. Merge the two.`);
    } else if (id !== undefined) {
      machines.set(id, document);
    }
  }
  return machines;
}

/** Refuses what only Omni can do, unless the program says that it can go without. */
export function refuseUnlessIgnored(entry: Entry, { options }: Template, advice: string): void {
  const field = entry.path.filter((step) => typeof step === "string").join(".");
  if (!options.ignore?.includes(field)) {
    entry.refuse(`${advice} Then remove the field, or pass \`ignore: ["${field}"]\`.`);
  }
}

export function refuseDescriptors(owner: Entry, template: Template, harmless: string[] = []): void {
  for (const [field, argument] of [
    ["labels", "nodeLabels"],
    ["annotations", "nodeAnnotations"],
  ] as const) {
    if (
      owner
        .at(field)
        .keys()
        .some((key) => !harmless.includes(key))
    ) {
      const advice = `These mark Omni's own records, and reach no node. For Nodes, use \`${argument}\`.`;
      refuseUnlessIgnored(owner.at(field), template, advice);
    }
  }
}
