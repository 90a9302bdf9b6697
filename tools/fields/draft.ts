import type { Notation } from "../../provider/config/fields/notation";

/** The table while it is being made: each object's fields, in order, by the object's path. */
export type Draft = Map<string, Map<string, Notation>>;

/** The contents of corrections.yaml. */
export interface Corrections {
  readonly kindNames: Record<string, string>;
  readonly goTypes: Record<string, string>;
  readonly enums: Record<string, string[]>;
  readonly since: Record<number, string[]>;
  readonly fields: Record<string, string>;
}
