import type { Config, ConfigMap, ConfigPath, ConfigValue } from "../model";
import { documentPath, formatPath, isList, isMap, legacyDocument } from "../path";
import type { Problem } from "../problems";
import { parseTalosVersion } from "../versions";
import { childType, documentType, type FieldType, KINDS } from "./table";

const TOO_NEW_FIX = "Remove it, or raise talosVersion.";

interface LaterForm {
  readonly since: number;
  readonly what: string;
  test(value: unknown): boolean;
}

/** Forms of value that arrived later than the fields that take them, by the name of their type. */
const LATER_FORMS: Readonly<Record<string, LaterForm>> = {
  argument: { since: 13, what: "a list as one argument", test: isList },
  size: { since: 12, what: "a percentage", test: (value) => String(value).endsWith("%") },
  FilesystemType: { since: 14, what: "btrfs", test: (value) => value === "btrfs" },
};

/** Fields that arrived in the course of a minor, by key: the first patch release of each minor. */
const BACKPORTS = new Map<string, Readonly<Record<number, number>>>([
  ["checkSecurebootStatusOnEnroll", { 6: 8, 7: 6 }],
  ["excludeAdvertisedNetworks", { 12: 4 }],
  ["strictCgroupClassOrdering", { 12: 9, 13: 4 }],
]);

/** The kinds and fields of a config that a node of this Talos release would refuse to load. */
export function fieldsUnknownTo(config: Config, talosVersion: string): Problem[] {
  const { minor: talosMinor, patch, tag } = parseTalosVersion(talosVersion);
  const problems: Problem[] = [];

  function report(path: ConfigPath, message: string): void {
    problems.push({ severity: "error", path: formatPath(path), message });
  }

  function reportTooNew(path: ConfigPath, what: string, since: number): void {
    const cause = `Talos 1.${talosMinor} does not know ${what}, which came with 1.${since}.`;
    report(path, `${cause} ${TOO_NEW_FIX}`);
  }

  function visit(value: ConfigValue | undefined, type: FieldType, path: ConfigPath): void {
    if (type.form === "scalar" || type.form === "enum") {
      const form = LATER_FORMS[type.name];
      if (form && form.since > talosMinor && form.test(value)) {
        reportTooNew(path, form.what, form.since);
      }
    } else if (isList(value) && type.form === "list") {
      value.forEach((item, index) => visit(item, type.item, [...path, index]));
    } else if (isMap(value) && type.form !== "any") {
      visitEntries(value, type, path);
    }
  }

  function visitEntries(map: ConfigMap, type: FieldType, path: ConfigPath): void {
    for (const [key, value] of Object.entries(map).filter(([, value]) => value !== undefined)) {
      const field = type.form === "object" ? type.fields.get(key) : undefined;
      const { since = 0, until = Infinity } = field ?? {};
      const firstPatch = field && BACKPORTS.get(key)?.[talosMinor];
      if (firstPatch !== undefined && firstPatch > patch) {
        const cause = `Talos ${tag} does not know this field, which came with v1.${talosMinor}.${firstPatch}.`;
        report([...path, key], `${cause} ${TOO_NEW_FIX}`);
      } else if (firstPatch === undefined && since > talosMinor) {
        reportTooNew([...path, key], "this field", since);
      } else if (until < talosMinor) {
        report([...path, key], `Talos dropped this field after 1.${until}. Remove it.`);
      } else {
        visit(value, childType(type, key), [...path, key]);
      }
    }
  }

  for (const document of config.documents) {
    if (firstMinorOf(document) > talosMinor && document.kind !== undefined) {
      reportTooNew(documentPath(document), "this kind of document", firstMinorOf(document));
    } else {
      visit(document, documentType(document), documentPath(document));
    }
  }
  return problems;
}

/** Whether a config is a whole one that holds no kind from Talos `1.<minor>` or later. */
export function predates(config: Config, minor: number): boolean {
  return (
    legacyDocument(config) !== undefined &&
    config.documents.every((document) => firstMinorOf(document) < minor)
  );
}

function firstMinorOf({ kind }: ConfigMap): number {
  return KINDS.get(String(kind)) ?? 0;
}
