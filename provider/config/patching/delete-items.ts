import type { Field, FieldType, ObjectType } from "../fields/table";
import type { ConfigMap, ConfigPath, ConfigValue } from "../model";
import { isMap, valueIn } from "../path";
import type { Problem } from "../problems";
import { complete, zeroOf } from "../syntax/complete";
import { decode, report } from "../syntax/decode";
import type { MapNode } from "../syntax/node";

export interface Deleting {
  readonly problems: Problem[];
  /** The patch was an object, whose keys have no order. */
  readonly fromObject: boolean;
  /** For what the config does not have. `cause` is continued by "can be deleted". */
  reportMissing(at: { source: string }, path: ConfigPath, cause: string, advice?: string): void;
}

/** Takes the first match of each marked item out of a list. */
export function deleteItems(
  list: readonly ConfigValue[],
  marked: readonly MapNode[],
  field: Field,
  path: ConfigPath,
  deleting: Deleting,
): ConfigValue[] {
  const type = field.type.form === "list" ? field.type.item : field.type;
  const finder = type.form === "object" ? new ItemFinder(list, type) : undefined;
  for (const node of marked) {
    if (type.form !== "object" || node.entries.size === 0) {
      const cause = finder ? "No key says which item to delete." : "These items have no key.";
      const fix = `${finder ? "Add one, or give" : "Give"} the whole list with "$patch: replace".`;
      report(deleting, node, path, `${cause} ${fix}`);
      continue;
    }
    const keySets = deleting.fromObject ? keysOfObject(node, field) : keysOfText(node);
    const wanted = wantedValues(node, keySets[0] ?? [], type, path, deleting);
    if (wanted && !keySets.some((keys) => finder?.take(wanted, keys))) {
      const cause = `No item has this ${keySets[0]?.join(" and ")}, so none`;
      deleting.reportMissing(node, path, cause);
    }
  }
  return list.filter((_, index) => !finder?.taken.has(index));
}

/** Talos goes by the first key, and ignores the others. */
function keysOfText(node: MapNode): string[][] {
  return [[...node.entries.keys()].slice(0, 1)];
}

/** With no first key to go by, all keys must match, or else the one that names the item. */
function keysOfObject(node: MapNode, { merge }: Field): string[][] {
  const name = merge && merge.rule !== "replace" ? merge.key : "name";
  const all = [...node.entries.keys()].sort();
  return node.entries.has(name) ? [all, [name]] : [all];
}

function wantedValues(
  node: MapNode,
  keys: readonly string[],
  type: ObjectType,
  path: ConfigPath,
  { problems, fromObject }: Deleting,
): ConfigMap | undefined {
  const count = problems.length;
  const entries = new Map([...node.entries].filter(([key]) => keys.includes(key)));
  const wanted = decode({ ...node, entries }, type, path, { problems, unknownKeys: "refuse" });
  const first = type.fields.get(keys[0] ?? "");
  if (!fromObject && first && !isComparedAsText(first.type)) {
    const message = `Talos finds the item to delete by its first key, and cannot compare ${keys[0]}.`;
    report({ problems }, node, path, `${message} Put a key with text first, or replace the list.`);
  }
  const completed = complete(wanted ?? null, type);
  return problems.length === count && isMap(completed) ? completed : undefined;
}

function isComparedAsText(type: FieldType): boolean {
  return type.form === "enum" || (type.form === "scalar" && !/^(u?int|bool)/.test(type.name));
}

/** Indexes the list once for each set of keys, so that many deletions stay linear. */
class ItemFinder {
  readonly taken: Set<number> = new Set();
  private readonly indexes = new Map<string, Map<string, number[]>>();

  constructor(
    private readonly list: readonly ConfigValue[],
    private readonly type: ObjectType,
  ) {}

  take(wanted: ConfigMap, keys: readonly string[]): boolean {
    const candidates = this.indexBy(keys).get(this.fingerprint(wanted, keys)) ?? [];
    for (let position = candidates.pop(); position !== undefined; position = candidates.pop()) {
      if (!this.taken.has(position)) {
        this.taken.add(position);
        return true;
      }
    }
    return false;
  }

  /** The positions of each fingerprint, the first one last. */
  private indexBy(keys: readonly string[]): Map<string, number[]> {
    let index = this.indexes.get(keys.join());
    if (!index) {
      index = new Map();
      for (const [position, item] of [...this.list.entries()].reverse()) {
        const fingerprint = this.fingerprint(item, keys);
        const positions = index.get(fingerprint) ?? [];
        positions.push(position);
        index.set(fingerprint, positions);
      }
      this.indexes.set(keys.join(), index);
    }
    return index;
  }

  private fingerprint(item: ConfigValue, keys: readonly string[]): string {
    const values = keys.map((key) => {
      const field = this.type.fields.get(key);
      return valueIn(item, [key]) ?? (field && zeroOf(field.type));
    });
    return JSON.stringify(values, (_, value) => (typeof value === "bigint" ? `${value}` : value));
  }
}
