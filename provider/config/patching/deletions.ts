import type { ConfigPath } from "../model";
import type { Problem } from "../problems";
import { MARKER, report } from "../syntax/decode";
import { type ListNode, type MapNode, textAt, type YamlNode } from "../syntax/node";

/** The `$patch: delete` markers at and below one place of a patch. */
export type Deletion = { readonly source: string } & (
  | { readonly of: "value" }
  | { readonly of: "keys"; readonly keys: ReadonlyMap<string, Deletion> }
  | { readonly of: "items"; readonly items: readonly MapNode[] }
);

interface Lifted {
  readonly deletion?: Deletion;
  /** What is left to merge. A map or list that held only markers goes with them. */
  readonly rest?: YamlNode;
}

/** Splits a patch into what it deletes and what it then merges. */
export function liftDeletions(node: YamlNode, path: ConfigPath, problems: Problem[]): Lifted {
  if (isMarked(node)) {
    return { deletion: { of: "value", source: node.source } };
  }
  if (node.form === "scalar") {
    return { rest: node };
  }
  return node.form === "map" ? liftKeys(node, path, problems) : liftItems(node, path, problems);
}

export function isMarked(node: YamlNode): boolean {
  return textAt(node, MARKER) === "delete";
}

function liftKeys(node: MapNode, path: ConfigPath, problems: Problem[]): Lifted {
  const keys = new Map<string, Deletion>();
  const entries = new Map<string, YamlNode>();
  for (const [key, child] of node.entries) {
    const { deletion, rest } = liftDeletions(child, [...path, key], problems);
    if (deletion) {
      keys.set(key, deletion);
    }
    if (rest) {
      entries.set(key, rest);
    }
  }
  return {
    deletion: keys.size > 0 ? { of: "keys", keys, source: node.source } : undefined,
    rest: entries.size > 0 || node.entries.size === 0 ? { ...node, entries } : undefined,
  };
}

function liftItems(node: ListNode, path: ConfigPath, problems: Problem[]): Lifted {
  const marked: MapNode[] = [];
  const items: YamlNode[] = [];
  for (const [index, item] of node.items.entries()) {
    const { deletion, rest } = liftDeletions(item, [...path, index], problems);
    if (deletion?.of === "value" && item.form === "map") {
      const entries = new Map([...item.entries].filter(([key]) => key !== MARKER));
      marked.push({ ...item, entries });
    } else if (deletion) {
      const message =
        'Talos cannot delete inside a list item. Give the whole item with "$patch: replace".';
      report({ problems }, deletion, [...path, index], message);
    }
    if (rest) {
      items.push(rest);
    }
  }
  return {
    deletion: marked.length > 0 ? { of: "items", items: marked, source: node.source } : undefined,
    rest: items.length > 0 || node.items.length === 0 ? { ...node, items } : undefined,
  };
}
