import { readdirSync } from "node:fs";
import { join } from "node:path";
import { format, resolveConfig } from "prettier";
import {
  Enum,
  type Field,
  MapField,
  type Method,
  Namespace,
  Root,
  Service,
  Type,
} from "protobufjs";

const FOLDER = "provider/clients/talos/proto";
const HEADER = "// Generated from the .proto files by `npm run generate`. Do not edit.";

/** Turns our .proto files into a descriptor that loads without a parser, and into types. */
export async function generate(): Promise<Record<string, string>> {
  const root = loadProtos();
  const methods = methodsIn(root).map((method) => [methodName(method), describe(method)] as const);
  const descriptor = { methods: Object.fromEntries(methods), types: root.toJSON() };
  const options = { ...(await resolveConfig(__filename)), parser: "typescript" };
  return {
    [`${FOLDER}/descriptor.generated.json`]: `${JSON.stringify(descriptor)}\n`,
    [`${FOLDER}/types.generated.ts`]: await format(declarations(root), options),
  };
}

export function loadProtos(): Root {
  const folder = join(__dirname, "../..", FOLDER);
  const files = readdirSync(folder).filter((file) => file.endsWith(".proto"));
  const root = new Root().loadSync(files.sort().map((file) => join(folder, file)));
  root.resolveAll();
  return root;
}

export function descendants(namespace: Namespace): (Namespace | Enum)[] {
  return namespace.nestedArray.flatMap((child) => {
    if (child instanceof Namespace) {
      return [child, ...descendants(child)];
    }
    return child instanceof Enum ? [child] : [];
  });
}

export function methodsIn(root: Root): Method[] {
  return descendants(root).flatMap((node) => (node instanceof Service ? node.methodsArray : []));
}

export function fullName(node: { fullName: string } | null): string {
  return node?.fullName.slice(1) ?? "";
}

function methodName(method: Method): string {
  return `${method.parent?.name}/${method.name}`;
}

function kindOf(method: Method): string {
  if (method.requestStream) {
    return "upload";
  }
  return method.responseStream ? "download" : "unary";
}

function describe(method: Method): object {
  return {
    path: `/${fullName(method.parent)}/${method.name}`,
    kind: kindOf(method),
    request: fullName(method.resolvedRequestType),
    response: fullName(method.resolvedResponseType),
  };
}

function declarations(root: Root): string {
  const types = descendants(root).filter((node) => node instanceof Type);
  const methods = methodsIn(root).map(
    (method) => `"${methodName(method)}": { kind: "${kindOf(method)}";
      request: ${typeName(method.resolvedRequestType)};
      response: ${typeName(method.resolvedResponseType)} };`,
  );
  return [
    HEADER,
    `export interface Methods { ${methods.join("\n")} }`,
    `export interface Messages { ${types.map((type) => `"${fullName(type)}": ${typeName(type)};`).join("\n")} }`,
    ...types.map(declareMessage),
  ].join("\n\n");
}

/** COSI has messages with the same names as Talos's own. */
function typeName(type: Type | null): string {
  return `${fullName(type).startsWith("cosi.") ? "Cosi" : ""}${type?.name}`;
}

function declareMessage(type: Type): string {
  const fields = type.fieldsArray.map(
    (field) => `${field.name}${field.partOf ? "?" : ""}: ${fieldType(field)}`,
  );
  return fields.length === 0
    ? `export type ${typeName(type)} = Record<string, never>;`
    : `export interface ${typeName(type)} { ${fields.join("; ")} }`;
}

function fieldType(field: Field): string {
  const value = valueType(field);
  if (field instanceof MapField) {
    return `Record<string, ${value}>`;
  }
  if (field.repeated) {
    return `(${value})[]`;
  }
  return field.resolvedType instanceof Type && !field.partOf ? `${value} | null` : value;
}

function valueType({ type, resolvedType }: Field): string {
  if (resolvedType instanceof Enum) {
    return Object.keys(resolvedType.values)
      .map((name) => `"${name}"`)
      .join(" | ");
  }
  if (resolvedType instanceof Type) {
    return typeName(resolvedType);
  }
  const scalars: Record<string, string> = { bool: "boolean", bytes: "Buffer", string: "string" };
  return scalars[type] ?? (type.endsWith("64") ? "string" : "number");
}
