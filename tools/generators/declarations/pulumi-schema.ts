import manifest from "../../../package.json";
import { documentation, type Field, isAlwaysSet, type Member, type Model } from "./model";
import type { NamedShape, Shape } from "./model";

type Json = Record<string, unknown>;

const PACKAGE = "talospan";

/** The package as Pulumi's tools and its other languages see it. */
export function pulumiSchema({ members, types }: Model): string {
  const byToken = (list: Member[], spec: (member: Member) => Json): Json =>
    Object.fromEntries(list.map((member) => [tokenOf(member), spec(member)]));
  const schema = {
    name: PACKAGE,
    displayName: "Talospan",
    version: manifest.version,
    description: manifest.description,
    keywords: [...manifest.keywords, "category/infrastructure", "kind/native"],
    license: manifest.license,
    language: {
      go: { importBasePath: "talospan/sdk/talospan", respectSchemaVersion: true },
      python: {
        packageName: "pulumi_talospan",
        respectSchemaVersion: true,
        pyproject: { enabled: true },
      },
    },
    types: Object.fromEntries(types.map((type) => [tokenOf(type), typeSpec(type)])),
    resources: byToken(
      members.filter(({ kind }) => kind !== "function"),
      resourceSpec,
    ),
    functions: byToken(
      members.filter(({ kind }) => kind === "function"),
      functionSpec,
    ),
  };
  return `${JSON.stringify(schema, undefined, 2)}\n`;
}

function tokenOf({ module, name }: { module?: string; name: string }): string {
  return `${PACKAGE}:${module ?? "index"}:${name}`;
}

function resourceSpec({ kind, description, inputs, outputs }: Member): Json {
  return {
    description,
    isComponent: kind === "component" || undefined,
    inputProperties: properties(inputs),
    requiredInputs: names(inputs.filter((field) => !field.optional)),
    properties: properties(outputs),
    required: names(outputs.filter(isAlwaysSet)),
  };
}

function functionSpec({ description, inputs, outputs }: Member): Json {
  return {
    description,
    inputs: objectSpec(inputs, (field) => !field.optional),
    outputs: objectSpec(outputs, isAlwaysSet),
  };
}

function typeSpec(type: NamedShape): Json {
  const description = type.description || undefined;
  if (type.kind === "enum") {
    return { description, type: "string", enum: type.values.map((value) => ({ value })) };
  }
  return { description, ...objectSpec(type.fields, (field) => !field.optional) };
}

function objectSpec(fields: Field[], isRequired: (field: Field) => boolean): Json {
  return {
    type: "object",
    properties: properties(fields),
    required: names(fields.filter(isRequired)),
  };
}

function names(fields: Field[]): string[] | undefined {
  return fields.length > 0 ? fields.map((field) => field.name) : undefined;
}

function properties(fields: Field[]): Json {
  return Object.fromEntries(fields.map((field) => [field.name, propertySpec(field)]));
}

function propertySpec(field: Field): Json {
  const { shape, meta, defaultValue } = field;
  // An SDK would wrap a secret list whole, and a plan would then mask every value in a patch. The
  // plugin encrypts such a list all the same.
  const secret = meta.secret && shape.kind !== "array";
  const isScalar = ["string", "number", "integer", "boolean", "enum"].includes(shape.kind);
  return {
    ...typeReference(shape),
    description: documentation(field) || undefined,
    default: isScalar ? defaultValue : undefined,
    secret: secret || undefined,
    plain: meta.plain,
    willReplaceOnChanges: meta.replaces,
  };
}

function typeReference(shape: Shape): Json {
  switch (shape.kind) {
    case "any":
      return { $ref: "pulumi.json#/Any" };
    case "array":
      return { type: "array", items: typeReference(shape.items) };
    case "map":
      return { type: "object", additionalProperties: typeReference(shape.items) };
    case "union":
      return { oneOf: shape.options.map(typeReference) };
    case "enum":
    case "object":
      return { $ref: `#/types/${tokenOf(shape)}` };
    default:
      return { type: shape.kind };
  }
}
