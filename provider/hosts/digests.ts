import { createHash } from "node:crypto";
import type { ResourceDeclaration } from "../resources/declaration";
import { withoutDefaults } from "./schemas";
import { isValues, type Values } from "./values";

/** What a resource is asked to be. */
export interface Wanted {
  readonly inputs: Values;
  readonly derived: Values;
}

/** A hash for each input, and for each derived output under its name with `DERIVED` in front. */
export type Digests = Readonly<Record<string, string>>;

const DERIVED = "=";
const DIGEST_LENGTH = 16;

/** Defaults are left out, so that a new option in a later release is no change. */
export function digestsOf(declaration: ResourceDeclaration, { inputs, derived }: Wanted): Digests {
  const entries = [
    ...Object.entries(withoutDefaults(declaration.inputs, inputs) as Values),
    ...Object.entries(derived).map(([name, value]) => [DERIVED + name, value] as const),
  ];
  return Object.fromEntries(entries.map(([name, value]) => [name, digest(value)]));
}

export function changedNames(before: Digests, after: Digests): string[] {
  return Object.keys({ ...before, ...after }).filter((name) => before[name] !== after[name]);
}

function digest(value: unknown): string {
  const text = JSON.stringify(value, (_, child: unknown) =>
    isValues(child) ? Object.fromEntries(Object.entries(child).sort(byKey)) : child,
  );
  return createHash("sha256").update(text).digest("base64url").slice(0, DIGEST_LENGTH);
}

function byKey([a]: [string, unknown], [b]: [string, unknown]): number {
  return a < b ? -1 : 1;
}
