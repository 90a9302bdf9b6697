import type { Notation } from "../../provider/config/fields/notation";
import type { Corrections, Draft } from "./draft";

/** The parts of JSON Schema that Talos's schemas use, less all their prose. */
export interface Schema {
  readonly $ref?: string;
  readonly $defs?: Record<string, Schema>;
  readonly oneOf?: readonly Schema[];
  readonly type?: string;
  readonly enum?: readonly string[];
  readonly pattern?: string;
  readonly items?: Schema;
  readonly properties?: Record<string, Schema>;
  readonly patternProperties?: Record<string, Schema>;
  readonly additionalProperties?: Schema | boolean;
  readonly required?: readonly string[];
}

/** Every object of one release's schema, with a first guess at the notation of each field. */
export function draftFromSchema(root: Schema, corrections: Corrections): Draft {
  const draft: Draft = new Map();

  function resolve(schema: Schema): Schema {
    return root.$defs?.[schema.$ref?.replace("#/$defs/", "") ?? ""] ?? schema;
  }

  function typeOf(reference: Schema, path: string): string {
    const schema = resolve(reference);
    const values = schema.patternProperties?.[".*"] ?? schema.additionalProperties;
    if (schema.properties) {
      const fields = new Map<string, Notation>();
      draft.set(path, fields);
      for (const [name, property] of Object.entries(schema.properties)) {
        const always =
          name === "name" || (name !== "apiVersion" && schema.required?.includes(name));
        fields.set(name, { type: typeOf(property, `${path}.${name}`), always });
      }
      return path;
    }
    if (schema.items) {
      return `list ${typeOf(schema.items, path)}`;
    }
    return typeof values === "object" ? `map ${typeOf(values, path)}` : leafTypeOf(schema);
  }

  for (const document of root.oneOf ?? []) {
    const kind = resolve(document).properties?.kind?.enum?.[0] ?? "v1alpha1";
    typeOf(document, corrections.kindNames[kind] ?? kind);
  }
  return draft;
}

function leafTypeOf({ type, pattern = "", oneOf }: Schema): string {
  if (oneOf) {
    return "argument";
  }
  if (pattern.includes("m|h")) {
    return "duration";
  }
  if (pattern.includes("/\\d{1,3}")) {
    return "prefix";
  }
  if (pattern.includes("://")) {
    return "url";
  }
  const types: Record<string, string> = {
    boolean: "optional bool",
    integer: "int",
    object: "free",
  };
  return types[type ?? ""] ?? "string";
}
