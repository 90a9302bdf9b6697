import type { Input } from "@pulumi/pulumi";
import type { PlainPatch } from "./plain-patch";

/** These keys say which type an object has, so an editor needs them as they are. */
type Discriminant = "apiVersion" | "kind" | "op";

/** `Value`, where anything inside may be a promise or an `Output`. */
type WithInputs<Value> = Value extends readonly (infer Item)[]
  ? readonly Input<WithInputs<Item>>[]
  : Value extends object
    ? {
        [Key in keyof Value]: Key extends Discriminant ? Value[Key] : Input<WithInputs<Value[Key]>>;
      }
    : Value;

/**
 * A change to a machine config: YAML or JSON text, a `patchFile`, one document as an object, a list
 * of documents, or a list of JSON 6902 operations. Any value in an object may be an `Output`.
 */
export type Patch = WithInputs<PlainPatch>;

/** Patches, applied in order. */
export type Patches = Input<readonly Input<Patch>[]>;
