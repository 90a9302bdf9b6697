import { closestMatch } from "../../base/suggest";
import { adviceForKey } from "../fields/suggest";
import { childType, type Field, type FieldType, UNKNOWN_KIND } from "../fields/table";
import type { ConfigPath, ConfigValue } from "../model";
import { isList, isMap } from "../path";
import { assemble, entriesOf, zeroOf } from "../syntax/complete";
import { report } from "../syntax/decode";
import { deleteItems, type Deleting } from "./delete-items";
import type { Deletion } from "./deletions";

/** Suggestions cost a pass over the keys, so a huge map gets none. */
const MOST_KEYS_TO_SUGGEST_FROM = 200;

/** Carries out the deletions at one place. `undefined` means that the value itself is gone. */
export function applyDeletion(
  base: ConfigValue | undefined,
  deletion: Deletion,
  field: Field,
  path: ConfigPath,
  deleting: Deleting,
): ConfigValue | undefined {
  const value = base ?? zeroOf(field.type);
  if (deletion.of === "value") {
    return undefined;
  }
  if (deletion.of === "items" && isList(value)) {
    return deleteItems(value, deletion.items, field, path, deleting);
  }
  const isOneValue = field.type.form === "object" && field.merge?.rule === "replace";
  if (deletion.of === "keys" && isMap(value) && !isOneValue) {
    return deleteKeys(entriesOf(value), deletion.keys, field.type, path, deleting);
  }
  if (value === null) {
    deleting.reportMissing(deletion, path, "The config does not have this, so nothing in it");
  } else {
    report(deleting, deletion, path, "Talos cannot delete a part of this value. Delete it whole.");
  }
  return base;
}

function deleteKeys(
  entries: Map<string, ConfigValue>,
  deletions: ReadonlyMap<string, Deletion>,
  type: FieldType,
  path: ConfigPath,
  deleting: Deleting,
): ConfigValue {
  for (const [key, deletion] of deletions) {
    const field = type.form === "object" ? type.fields.get(key) : undefined;
    if (field || entries.has(key)) {
      const child = field ?? { type: childType(type, key) };
      const value = applyDeletion(entries.get(key), deletion, child, [...path, key], deleting);
      if (value === undefined) {
        entries.delete(key);
      } else {
        entries.set(key, value);
      }
    } else if (type.form === "object" && type !== UNKNOWN_KIND) {
      report(deleting, deletion, [...path, key], `Unknown key. ${adviceForKey(key, type, path)}`);
    } else {
      const meant =
        entries.size <= MOST_KEYS_TO_SUGGEST_FROM && closestMatch(key, [...entries.keys()]);
      const advice = meant ? `Did you mean "${meant}"?` : undefined;
      deleting.reportMissing(
        deletion,
        [...path, key],
        "The config has no such key, so nothing",
        advice,
      );
    }
  }
  return assemble(entries, type);
}
