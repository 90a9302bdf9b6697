import { closestMatch } from "../../base/suggest";
import { adviceForKind, isQuotable } from "../fields/suggest";
import { documentType, type ObjectType, UNKNOWN_KIND } from "../fields/table";
import type { ConfigMap, ConfigPath } from "../model";
import { documentId, documentPath, isList, isMap, LEGACY_ID } from "../path";
import type { Problem } from "../problems";
import { decode, type Decoding, report } from "./decode";
import { describeNode, textAt, type YamlNode } from "./node";

export interface KindOptions {
  /** Lets documents of kinds that we do not know through, unchecked and unchanged. */
  readonly allowUnknownKinds?: boolean;
}

/** Which document a piece of YAML is. */
export interface Identity {
  readonly id: string;
  readonly type: ObjectType;
  /** What the paths inside it start with. */
  readonly path: ConfigPath;
}

const LEGACY_KEYS = ["machine", "cluster", "debug", "persist"];

export function identify(
  node: YamlNode,
  options: KindOptions,
  problems: Problem[],
): Identity | undefined {
  function refuse(key: string | undefined, path: ConfigPath, message: string): undefined {
    const at = node.form === "map" && key ? node.entries.get(key) : undefined;
    return report({ problems }, at ?? node, path, message);
  }

  if (node.form !== "map") {
    const fix = "Give a map with `machine` or `cluster`, or with `apiVersion` and `kind`.";
    return refuse(undefined, [], `This document is ${describeNode(node)}. ${fix}`);
  }
  const kind = textAt(node, "kind") || undefined;
  if (kind === undefined) {
    return LEGACY_KEYS.some((key) => node.entries.has(key))
      ? { id: LEGACY_ID, type: documentType({}), path: [] }
      : refuse(undefined, [], `This document has no kind. ${adviceForNoKind(node.entries.keys())}`);
  }
  const type = documentType({ kind });
  const head = { kind, name: textAt(node, "name") };
  const apiVersion = textAt(node, "apiVersion");
  const mayPass = options.allowUnknownKinds && /^[A-Z]\w*$/.test(kind);
  if (kind === LEGACY_ID || (type === UNKNOWN_KIND && !mayPass)) {
    return refuse("kind", isQuotable(kind) ? [kind] : [], `Unknown kind. ${adviceForKind(kind)}`);
  }
  if (!apiVersion || (apiVersion !== "v1alpha1" && type !== UNKNOWN_KIND)) {
    const cause = apiVersion ? "Talos has no such version of this kind." : "It is missing.";
    return refuse("apiVersion", [documentId(head), "apiVersion"], `${cause} Set it to v1alpha1.`);
  }
  return { id: documentId(head), type, path: documentPath(head) };
}

/** What was written in a document, as `decode` gives it. */
export function decodeDocument(
  node: YamlNode,
  { type, path }: Identity,
  decoding: Decoding,
): ConfigMap {
  const unknownKeys = type === UNKNOWN_KIND ? "keep" : decoding.unknownKeys;
  const value = decode(node, type, path, { ...decoding, unknownKeys });
  return isMap(value) ? value : {};
}

/** Talos writes no `encryption` that has neither a provider nor keys, whatever else it holds. */
export function withoutIdleEncryption(document: ConfigMap): ConfigMap {
  const { encryption, ...rest } = document;
  const isIdle =
    isMap(encryption) &&
    encryption.provider === "none" &&
    isList(encryption.keys) &&
    encryption.keys.length === 0;
  return isIdle && documentType(document) !== UNKNOWN_KIND ? rest : document;
}

function adviceForNoKind(keys: Iterable<string>): string {
  for (const key of keys) {
    const meant = closestMatch(key, [...LEGACY_KEYS, "kind"]);
    if (meant && meant !== key) {
      return `Did you mean "${meant}" for "${key}"?`;
    }
  }
  return "Add `apiVersion` and `kind`, or put its keys under `machine` or `cluster`.";
}
