import { deepEqual, formatPath } from "../config/path";
import { isSecret, reveal } from "./secrets";
import { isValues, type ValuePath, type Values } from "./values";

export interface PathChange {
  readonly input: string;
  readonly path: string;
  readonly kind: "add" | "delete" | "update";
  readonly replaces: boolean;
}

/** Where the named inputs differ. It stops at a secret, whose keys may be secret too. */
export function pathChanges(
  olds: Values,
  news: Values,
  names: readonly string[],
  replaces: readonly string[],
): PathChange[] {
  return names.flatMap((name) =>
    changesAt([name], olds[name], news[name]).map(([path, kind]) => ({
      input: name,
      path: formatPath(path),
      kind,
      replaces: replaces.includes(name),
    })),
  );
}

function changesAt(
  path: ValuePath,
  before: unknown,
  after: unknown,
): [ValuePath, PathChange["kind"]][] {
  if (before === undefined || after === undefined) {
    return before === after ? [] : [[path, before === undefined ? "add" : "delete"]];
  }
  if (Array.isArray(before) && Array.isArray(after)) {
    const indexes = [...(before.length > after.length ? before : after).keys()];
    return indexes.flatMap((index) => changesAt([...path, index], before[index], after[index]));
  }
  if (isValues(before) && isValues(after) && !isSecret(before) && !isSecret(after)) {
    const keys = Object.keys({ ...before, ...after });
    return keys.flatMap((key) => changesAt([...path, key], before[key], after[key]));
  }
  return deepEqual(reveal(before), reveal(after)) ? [] : [[path, "update"]];
}
