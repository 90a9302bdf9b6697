import { childType, documentType, type FieldType } from "../fields/table";
import type { Config, ConfigMap, ConfigValue } from "../model";
import { isList, isMap } from "../path";
import { compareKeys } from "./key-order";
import { blockOf, fitsBlock, inlineText } from "./quoting";
import { formatNumber, type ScalarValue } from "./resolve";

type Collection = ConfigMap | readonly ConfigValue[];

const INDENT = 4;
const LONGEST_SIMPLE_KEY_BYTES = 128;

/** Configs share what a patch left alone, so most of one more node's text is already here. */
const written = new WeakMap<Collection, { type: FieldType; indent: number; text: string }>();

/** The bytes that Talos writes for this config, with comments off. */
export function encodeConfig(config: Config): string {
  return config.documents
    .map((document) => collectionText(withNullControlPlane(document), documentType(document), 0))
    .join("---\n");
}

/** Talos writes this null up to 1.13, whose layouts are those that keep the cluster's CA here. */
function withNullControlPlane(document: ConfigMap): ConfigMap {
  const { kind, cluster } = document;
  return kind === undefined && isMap(cluster) && cluster.ca && !cluster.controlPlane
    ? { ...document, cluster: { ...cluster, controlPlane: null } }
    : document;
}

/** Whole lines at column `indent`, except that the caller has already indented the first. */
function collectionText(value: Collection, type: FieldType, indent: number): string {
  const cached = written.get(value);
  if (cached?.type === type && cached.indent === indent) {
    return cached.text;
  }
  const parts = isList(value)
    ? value.map((item) => `-${valueText(item, childType(type, 0), indent, "-")}`)
    : keysOf(value, type).map((key) => entryText(key, value[key] ?? null, type, indent));
  const text = parts.join(" ".repeat(indent));
  written.set(value, { type, indent, text });
  return text;
}

function keysOf(map: ConfigMap, type: FieldType): string[] {
  const keys = Object.keys(map).filter((key) => map[key] !== undefined);
  if (type.form === "object") {
    const known = [...type.fields.keys()].filter((key) => map[key] !== undefined);
    return [...known, ...keys.filter((key) => !type.fields.has(key))];
  }
  return type.form === "any" && type.verbatim ? keys : keys.sort(compareKeys);
}

function entryText(key: string, value: ConfigValue, parent: FieldType, indent: number): string {
  const type = childType(parent, key);
  if (Buffer.byteLength(key) <= LONGEST_SIMPLE_KEY_BYTES && !/[\n\r\x85\u2028\u2029]/.test(key)) {
    return `${inlineText(key)}:${valueText(value, type, indent, "key:")}`;
  }
  const keyLines = `?${valueText(key, parent, indent, ":")}`;
  return `${keyLines}${" ".repeat(indent)}:${valueText(value, type, indent, ":")}`;
}

/** What follows a key, or an indicator that stands alone, up to the end of the value's last line. */
function valueText(
  value: ConfigValue,
  type: FieldType,
  parentIndent: number,
  after: "key:" | "-" | ":",
): string {
  const step = after === "-" ? 2 : INDENT - (parentIndent % INDENT);
  const indent = parentIndent + step;
  if (!isList(value) && !isMap(value)) {
    const isBlock = typeof value === "string" && fitsBlock(value);
    return ` ${isBlock ? blockOf(value, indent, step) : scalarText(value, type)}\n`;
  }
  const text = collectionText(value, type, indent);
  if (text === "") {
    return isList(value) ? " []\n" : " {}\n";
  }
  return (after === "key:" ? `\n${" ".repeat(indent)}` : " ".repeat(step - 1)) + text;
}

function scalarText(value: ScalarValue, type: FieldType): string {
  const name = type.form === "scalar" ? type.name : undefined;
  if (typeof value === "string") {
    return inlineText(value, name === "argument");
  }
  if (value === null || typeof value === "boolean") {
    return String(value);
  }
  return name === "fileMode" ? `0o${Number(value).toString(8)}` : formatNumber(value);
}
