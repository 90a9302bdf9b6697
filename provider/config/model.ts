export type ConfigValue =
  string | number | bigint | boolean | null | WholeFloat | readonly ConfigValue[] | ConfigMap;

export interface ConfigMap {
  readonly [key: string]: ConfigValue | undefined;
}

/** A number such as `1.0` in a free-form object, which Talos keeps apart from the integer `1`. */
export class WholeFloat {
  constructor(readonly value: number) {}
}

/**
 * A machine config as Talos would write it back: each document holds the keys and values of its
 * own encoding, so two configs mean the same when they are deeply equal. The `v1alpha1` document,
 * which has no `kind`, comes first. Never mutated: edits share the parts that they leave alone.
 */
export interface Config {
  readonly documents: readonly ConfigMap[];
}

/**
 * Keys and list indexes. In the `v1alpha1` document a path starts at its root (`machine`); in any
 * other it starts with the document's id: `HostnameConfig`, or `VolumeConfig/STATE`.
 */
export type ConfigPath = readonly (string | number)[];
