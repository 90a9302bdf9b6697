import type { Config, ConfigMap, ConfigPath, ConfigValue } from "../model";
import { documentPath, isList, isMap } from "../path";
import { MASK, maskInline, Sensitivity } from "./sensitive";
import { leavesOf } from "./values";

/** Shorter secrets are masked only as whole words, or `1` would blot out every number. */
const DISTINCTIVE_LENGTH = 8;
/** How Go's YAML library quotes the start of a value that it could not read. */
const QUOTED_START = /`[^`\s]+\.\.\.`/g;

/** The config with its secrets replaced, fit to show or to check in. */
export function maskConfig(config: Config, secretPaths: readonly string[] = []): Config {
  const sensitivity = new Sensitivity(secretPaths);
  return {
    documents: config.documents.map(
      (document) => maskValue(document, documentPath(document), sensitivity) as ConfigMap,
    ),
  };
}

export function maskValue(
  value: ConfigValue,
  path: ConfigPath,
  sensitivity: Sensitivity,
): ConfigValue {
  if (isList(value)) {
    return value.map((item, index) => maskValue(item, [...path, index], sensitivity));
  }
  if (isMap(value)) {
    const entries = Object.entries(value).flatMap(([key, child]): [string, ConfigValue][] =>
      child === undefined ? [] : [[key, maskValue(child, [...path, key], sensitivity)]],
    );
    return Object.fromEntries(entries);
  }
  if (value !== "" && sensitivity.hides(path, value)) {
    return MASK;
  }
  return typeof value === "string" ? maskInline(value) : value;
}

/** Masks the secrets of `configs` in text that may quote them, such as a node's error. */
export function maskText(
  text: string,
  configs: readonly Config[],
  secretPaths: readonly string[] = [],
): string {
  const sensitivity = new Sensitivity(secretPaths);
  const secrets = configs
    .flatMap(({ documents }) => documents)
    .flatMap((document) => [...leavesOf(document, documentPath(document))])
    .filter(([path, value]) => sensitivity.hides(path, value))
    .map(([, value]) => value);
  return maskInline(maskOccurrences(text, secrets)).replace(QUOTED_START, MASK);
}

/** Masks each of `secrets` in `text`, in the forms that a message may quote it in. */
export function maskOccurrences(text: string, secrets: readonly unknown[]): string {
  const quoted = secrets
    .filter((secret) => ["string", "number", "bigint"].includes(typeof secret))
    .flatMap((secret) => quotableForms(String(secret)))
    .filter((form) => form.trim() !== "" && text.includes(form));
  return [...new Set(quoted)]
    .sort((a, b) => b.length - a.length)
    .reduce((rest, form) => rest.replaceAll(occurrenceOf(form), MASK), text);
}

function quotableForms(secret: string): string[] {
  const decoded = secret.startsWith("LS0t") ? Buffer.from(secret, "base64").toString() : "";
  const lines = `${secret}\n${decoded}`.split("\n").map((line) => line.trim());
  // `NAME=value` and `name: value` may be quoted by their value alone.
  const values = lines.map((line) => /^[\w.-]+(?:=|: )["']?(.*?)["']?$/.exec(line)?.[1] ?? "");
  return [
    secret,
    JSON.stringify(secret).slice(1, -1),
    secret.replaceAll("'", "''"),
    ...[...lines, ...values].filter((part) => part.length >= DISTINCTIVE_LENGTH),
  ];
}

function occurrenceOf(form: string): string | RegExp {
  if (form.length >= DISTINCTIVE_LENGTH) {
    return form;
  }
  const literal = form.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
  return new RegExp(`(?<!\\w|\\d\\.)${literal}(?!\\w|\\.\\d)`, "g");
}
