import { closestMatch } from "../../base/suggest";
import type { ConfigPath } from "../model";
import { formatPath, LEGACY_ID } from "../path";
import { documentType, type FieldType, KINDS, type ObjectType } from "./table";

/** Whether text looks like a name. Anything else may be a secret that slipped out of its value. */
export function isQuotable(text: string): boolean {
  return /^[\w$-]{1,40}$/.test(text);
}

/** What to do about a key that an object does not have. */
export function adviceForKey(key: string, type: ObjectType, path: ConfigPath): string {
  const sibling = closestMatch(key, [...type.fields.keys()]);
  if (sibling) {
    return `Did you mean "${sibling}"?`;
  }
  const kind = String(path[0]).split("/")[0] ?? "";
  const root = KINDS.has(kind) ? path.slice(0, 1) : [];
  const elsewhere =
    findKey(key, type, path) ?? findKey(key, documentType(KINDS.has(kind) ? { kind } : {}), root);
  if (elsewhere) {
    return `Did you mean ${formatPath(elsewhere)}?`;
  }
  const known = [...type.fields.keys()].join(", ");
  return known ? `Remove it, or use one of: ${known}.` : "Remove it: this object takes no keys.";
}

export function adviceForKind(kind: string): string {
  const kinds = [...KINDS.keys()].filter((known) => known !== LEGACY_ID);
  const meant =
    closestMatch(kind, kinds) ??
    kinds.find((known) => known.toLowerCase() === `${kind}config`.toLowerCase());
  const option = "For a kind from a newer Talos, set allowUnknownKinds.";
  return meant ? `Did you mean "${meant}"? ${option}` : option;
}

/** The shallowest place below `root` that has the key, for one that is wrongly indented. */
function findKey(key: string, root: FieldType, rootPath: ConfigPath): ConfigPath | undefined {
  const queue = [{ type: root, path: rootPath }];
  for (const { type, path } of queue) {
    if (type.form === "list") {
      queue.push({ type: type.item, path: [...path, 0] });
    } else if (type.form === "object") {
      if (type.fields.has(key)) {
        return [...path, key];
      }
      type.fields.forEach((field, name) => queue.push({ type: field.type, path: [...path, name] }));
    }
  }
  return undefined;
}
