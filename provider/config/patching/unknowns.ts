import { UNKNOWN } from "../../base/unknown";
import type { ConfigPath } from "../model";
import { documentPath, formatPath } from "../path";
import { MARKER } from "../syntax/decode";
import { textAt, type YamlNode } from "../syntax/node";
import { isMarked } from "./deletions";
import { pathOf } from "./operations";

/** Without one of these, the rest of a document or an operation has no meaning. */
const DOCUMENT_KEYS = ["apiVersion", "kind", "name"];
const OPERATION_KEYS = ["op", "path", "from", "value"];

/** A document or an operation less what a preview does not know yet, whose paths are noted. */
export function withoutUnknowns(node: YamlNode, unknownPaths: string[]): YamlNode | undefined {
  if (textAt(node, "op") === undefined) {
    const isVague = DOCUMENT_KEYS.some((key) => textAt(node, key) === UNKNOWN);
    const path = documentPath({ kind: textAt(node, "kind"), name: textAt(node, "name") });
    return isVague ? leaveOut([], unknownPaths) : prune(node, path, unknownPaths);
  }
  const pointer = textAt(node, "path") ?? UNKNOWN;
  const path = pointer === UNKNOWN ? [] : pathOf(pointer.split("/").slice(1));
  if (OPERATION_KEYS.some((key) => textAt(node, key) === UNKNOWN)) {
    return leaveOut(path, unknownPaths);
  }
  const inside: string[] = [];
  const operation = prune(node, path, inside);
  if (inside.length > 0) {
    leaveOut(path, unknownPaths);
  }
  return operation;
}

function prune(node: YamlNode, path: ConfigPath, unknownPaths: string[]): YamlNode | undefined {
  if (node.form === "scalar") {
    return node.text === UNKNOWN ? leaveOut(path, unknownPaths) : node;
  }
  if (node.form === "list") {
    const items = node.items.flatMap((item, i) => prune(item, [...path, i], unknownPaths) ?? []);
    return { ...node, items };
  }
  const count = unknownPaths.length;
  const entries = new Map<string, YamlNode>();
  for (const [key, child] of node.entries) {
    const known = prune(child, [...path, key], unknownPaths);
    if (known) {
      entries.set(key, known);
    }
  }
  const isVagueMarker = isMarked(node)
    ? unknownPaths.length > count
    : textAt(node, MARKER) === UNKNOWN;
  return isVagueMarker ? undefined : { ...node, entries };
}

function leaveOut(path: ConfigPath, unknownPaths: string[]): undefined {
  unknownPaths.push(formatPath(path));
}
