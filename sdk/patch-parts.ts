// What the generated types of patches are made of.

/** `delete` removes this value from the config; `replace` puts it there without merging. */
export interface Marked {
  $patch?: "delete" | "replace";
}

/** A value, or the marker that removes it. */
export type Deletable<Value> = Value | { $patch: "delete" };

/** Items are appended, or merged by key. The item `{ $patch: "replace" }` replaces the list. */
export type List<Item> = Deletable<readonly (Item | { $patch: "replace" })[]>;

/** Any keys, with values of one type. The key `$patch` is a marker. */
export type Dictionary<Value> = Deletable<{
  [key: string]: Deletable<Value> | "replace" | undefined;
}>;

/** Talos reads a number or a boolean here as the text that it is written with. */
export type Text = string | number | boolean;

/** An object that Talos passes on without looking into it. */
export type FreeForm = object;
