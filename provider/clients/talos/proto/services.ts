import type { MethodDefinition } from "@grpc/grpc-js";
import { type INamespace, Root, type Type } from "protobufjs/light";
import { cached } from "../../../base/cached";
import descriptor from "./descriptor.generated.json";
import type { Messages, Methods } from "./types.generated";

/** A call's service and method, such as `MachineService/Version` or `State/Get`. */
export type MethodName = keyof Methods;

/** The methods of one shape: `unary`, `download` (replies stream) or `upload` (requests stream). */
export type MethodOfKind<Kind> = {
  [Name in MethodName]: Methods[Name]["kind"] extends Kind ? Name : never;
}[MethodName];

/** A message as it is received: defaults filled in, 64-bit numbers and enums as strings. */
export type RequestOf<Name extends MethodName> = Methods[Name]["request"];
export type ResponseOf<Name extends MethodName> = Methods[Name]["response"];

/** A message as it is sent: any field may be left at its default. */
export type Outgoing<T> = T extends Buffer
  ? Uint8Array
  : T extends readonly (infer Item)[]
    ? readonly Outgoing<Item>[]
    : T extends object
      ? { readonly [Key in keyof T]?: Outgoing<T[Key]> }
      : T;

const CONVERSION = { longs: String, enums: String, defaults: true };
const root = Root.fromJSON(descriptor.types as INamespace);
const types = new Map<string, Type>();

export function encodeMessage<Name extends keyof Messages>(
  name: Name,
  message: Outgoing<Messages[Name]>,
): Buffer {
  return encode(name, message);
}

export function decodeMessage<Name extends keyof Messages>(
  name: Name,
  bytes: Uint8Array,
): Messages[Name] {
  return decode(name, bytes) as Messages[Name];
}

/** grpc-js's definition of each method, for clients and, as a whole, for `Server.addService`. */
export const methods = Object.fromEntries(
  Object.entries(descriptor.methods).map(([name, { path, kind, request, response }]) => [
    name,
    {
      path,
      requestStream: kind === "upload",
      responseStream: kind === "download",
      requestSerialize: (message: object): Buffer => encode(request, message),
      requestDeserialize: (bytes: Buffer): object => decode(request, bytes),
      responseSerialize: (message: object): Buffer => encode(response, message),
      responseDeserialize: (bytes: Buffer): object => decode(response, bytes),
    },
  ]),
) as { readonly [Name in MethodName]: Definition<Name> };

export interface Definition<Name extends MethodName> extends Pick<
  MethodDefinition<unknown, unknown>,
  "path" | "requestStream" | "responseStream"
> {
  readonly requestSerialize: (request: Outgoing<RequestOf<Name>>) => Buffer;
  readonly requestDeserialize: (bytes: Buffer) => RequestOf<Name>;
  readonly responseSerialize: (response: Outgoing<ResponseOf<Name>>) => Buffer;
  readonly responseDeserialize: (bytes: Buffer) => ResponseOf<Name>;
}

function encode(name: string, message: object): Buffer {
  const type = typeNamed(name);
  const bytes = type.encode(type.fromObject(message)).finish();
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

function decode(name: string, bytes: Uint8Array): object {
  const type = typeNamed(name);
  return type.toObject(type.decode(bytes), CONVERSION);
}

function typeNamed(name: string): Type {
  return cached(types, name, () => root.lookupType(name));
}
