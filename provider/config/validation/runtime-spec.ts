import { WholeFloat } from "../model";
import { isList, isMap } from "../path";
import type { Field } from "./field";

/** A list is written as `[item]`, and a map with free keys as `{ "*": value }`. */
type Shape = Scalar | readonly [Shape] | { readonly [key: string]: Shape };
type Scalar = "text" | "boolean" | "integer" | "unsigned";

const EXPECTED: Record<Scalar, string> = {
  text: "text, in quotes if it looks like a number",
  boolean: "true or false",
  integer: "a whole number",
  unsigned: "a whole number that is not negative",
};

const TEXTS: Shape = ["text"];
const TEXT_MAP: Shape = { "*": "text" };
const ID_MAPPINGS: Shape = [{ containerID: "unsigned", hostID: "unsigned", size: "unsigned" }];
const DEVICE = { type: "text", major: "integer", minor: "integer" } as const;
const HOOKS: Shape = [{ path: "text", args: TEXTS, env: TEXTS, timeout: "integer" }];

/** The parts of the OCI runtime specification that apply on Linux. Other keys pass, as in Talos. */
const RUNTIME_SPEC: Shape = {
  ociVersion: "text",
  hostname: "text",
  domainname: "text",
  annotations: TEXT_MAP,
  root: { path: "text", readonly: "boolean" },
  mounts: [{ destination: "text", type: "text", source: "text", options: TEXTS }],
  hooks: {
    prestart: HOOKS,
    createRuntime: HOOKS,
    createContainer: HOOKS,
    startContainer: HOOKS,
    poststart: HOOKS,
    poststop: HOOKS,
  },
  process: {
    terminal: "boolean",
    user: { uid: "unsigned", gid: "unsigned", umask: "unsigned", additionalGids: ["unsigned"] },
    args: TEXTS,
    env: TEXTS,
    cwd: "text",
    capabilities: {
      bounding: TEXTS,
      effective: TEXTS,
      inheritable: TEXTS,
      permitted: TEXTS,
      ambient: TEXTS,
    },
    rlimits: [{ type: "text", hard: "unsigned", soft: "unsigned" }],
    noNewPrivileges: "boolean",
    apparmorProfile: "text",
    oomScoreAdj: "integer",
    selinuxLabel: "text",
  },
  linux: {
    uidMappings: ID_MAPPINGS,
    gidMappings: ID_MAPPINGS,
    sysctl: TEXT_MAP,
    resources: {
      devices: [{ ...DEVICE, allow: "boolean", access: "text" }],
      memory: { limit: "integer", reservation: "integer", swap: "integer" },
      cpu: { shares: "unsigned", quota: "integer", period: "unsigned", cpus: "text", mems: "text" },
      pids: { limit: "integer" },
      unified: TEXT_MAP,
    },
    cgroupsPath: "text",
    namespaces: [{ type: "text", path: "text" }],
    devices: [{ ...DEVICE, path: "text", fileMode: "unsigned", uid: "unsigned", gid: "unsigned" }],
    seccomp: { defaultAction: "text", architectures: TEXTS, syscalls: [{ names: TEXTS }] },
    rootfsPropagation: "text",
    maskedPaths: TEXTS,
    readonlyPaths: TEXTS,
    mountLabel: "text",
  },
};

export function checkRuntimeSpec(overrides: Field): void {
  checkShape(overrides, RUNTIME_SPEC);
}

function checkShape(field: Field, shape: Shape): void {
  if (!field.present) {
    return;
  }
  if (!fits(field, shape)) {
    field.error(`The OCI runtime specification has another type here. Give ${expected(shape)}.`);
  } else if (isListShape(shape)) {
    field.items.forEach((item) => checkShape(item, shape[0]));
  } else if (typeof shape === "object") {
    for (const entry of field.entries) {
      // Go matches JSON keys in any case.
      const names = ["*", entry.key.toLowerCase()];
      const known = Object.entries(shape).find(([key]) => names.includes(key.toLowerCase()));
      if (known) {
        checkShape(entry, known[1]);
      }
    }
  }
}

function fits({ value }: Field, shape: Shape): boolean {
  const plain = value instanceof WholeFloat ? value.value : value;
  const isInteger = typeof plain === "bigint" || Number.isInteger(plain);
  switch (shape) {
    case "text":
      return typeof value === "string";
    case "boolean":
      return typeof value === "boolean";
    case "integer":
      return isInteger;
    case "unsigned":
      return isInteger && Number(plain) >= 0;
    default:
      return isListShape(shape) ? isList(value) : isMap(value);
  }
}

function expected(shape: Shape): string {
  if (typeof shape === "string") {
    return EXPECTED[shape];
  }
  return isListShape(shape) ? "a list" : "a map";
}

function isListShape(shape: Shape): shape is readonly [Shape] {
  return Array.isArray(shape);
}
