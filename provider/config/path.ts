import {
  type Config,
  type ConfigMap,
  type ConfigPath,
  type ConfigValue,
  WholeFloat,
} from "./model";

/** The id of the document with `machine` and `cluster`, which has no `kind`. */
export const LEGACY_ID = "v1alpha1";

const PLAIN_KEY = /^[\w$-]+$/;

export function isMap(value: unknown): value is ConfigMap {
  return (
    typeof value === "object" &&
    value !== null &&
    !Array.isArray(value) &&
    !(value instanceof WholeFloat)
  );
}

export function isList(value: unknown): value is readonly ConfigValue[] {
  return Array.isArray(value);
}

/** A map's own value: a key such as `constructor` is data like any other. */
export function entryOf(map: ConfigMap, key: string): ConfigValue | undefined {
  return Object.hasOwn(map, key) ? map[key] : undefined;
}

/** Equal in meaning: the order of keys does not count, nor does a key whose value is `undefined`. */
export function deepEqual(a: unknown, b: unknown): boolean {
  if (a === b || Object.is(a, b)) {
    return true;
  }
  if (isList(a) && isList(b)) {
    return a.length === b.length && a.every((item, index) => deepEqual(item, b[index]));
  }
  if (isMap(a) && isMap(b)) {
    return (
      Object.keys(a).every((key) => deepEqual(a[key], entryOf(b, key))) &&
      Object.keys(b).every((key) => b[key] === undefined || Object.hasOwn(a, key))
    );
  }
  // Talos writes `1.0` back as `1`, so only a merge can tell the two apart.
  return (a instanceof WholeFloat ? a.value : a) === (b instanceof WholeFloat ? b.value : b);
}

/** Such as `machine.certSANs[0]`, `machine.sysctls["vm.swappiness"]` or `VolumeConfig/STATE.mount`. */
export function formatPath(path: ConfigPath): string {
  let text = "";
  for (const [position, step] of path.entries()) {
    if (typeof step === "number") {
      text += `[${step}]`;
    } else if (PLAIN_KEY.test(step) || (position === 0 && isDocumentId(step))) {
      text += position === 0 ? step : `.${step}`;
    } else {
      text += `[${JSON.stringify(step)}]`;
    }
  }
  return text;
}

/** `v1alpha1`, `HostnameConfig` or `VolumeConfig/STATE`. */
export function documentId({ kind, name }: ConfigMap): string {
  if (typeof kind !== "string") {
    return LEGACY_ID;
  }
  return typeof name === "string" && name !== "" ? `${kind}/${name}` : kind;
}

/** What the paths inside a document start with: nothing for `v1alpha1`, else its id. */
export function documentPath(document: ConfigMap): ConfigPath {
  return document.kind === undefined ? [] : [documentId(document)];
}

export function legacyDocument(config: Config): ConfigMap | undefined {
  const [first] = config.documents;
  return first?.kind === undefined ? first : undefined;
}

export function findDocuments(config: Config, kind: string): ConfigMap[] {
  return config.documents.filter((document) => document.kind === kind);
}

export function valueAt(config: Config, path: ConfigPath): ConfigValue | undefined {
  const { id, inner } = splitPath(path);
  const document = config.documents.find((candidate) => documentId(candidate) === id);
  return valueIn(document, inner);
}

/** The value at a path that starts at `root`. */
export function valueIn(root: ConfigValue | undefined, path: ConfigPath): ConfigValue | undefined {
  let value = root;
  for (const step of path) {
    if (typeof step === "number") {
      value = isList(value) ? value[step] : undefined;
    } else {
      value = isMap(value) ? entryOf(value, step) : undefined;
    }
  }
  return value;
}

/**
 * Sets a value, making the maps and the document on the way to it. `undefined` removes the key,
 * list item or document. The value is taken as it is, so it must be in Talos's own form.
 */
export function withValueAt(
  config: Config,
  path: ConfigPath,
  value: ConfigValue | undefined,
): Config {
  if (value === undefined && valueAt(config, path) === undefined) {
    return config;
  }
  const { id, inner } = splitPath(path);
  const documents = [...config.documents];
  const index = documents.findIndex((candidate) => documentId(candidate) === id);
  const changed = withValueIn(documents[index] ?? emptyDocument(id), inner, value);
  if (!isMap(changed)) {
    documents.splice(index, 1);
  } else if (index >= 0) {
    documents[index] = changed;
  } else {
    documents.splice(id === LEGACY_ID ? 0 : documents.length, 0, changed);
  }
  return { documents };
}

/** As `withValueAt`, for a path that starts at `root`. */
export function withValueIn(
  root: ConfigValue | undefined,
  [step, ...rest]: ConfigPath,
  value: ConfigValue | undefined,
): ConfigValue | undefined {
  if (step === undefined) {
    return value;
  }
  const child = withValueIn(valueIn(root, [step]), rest, value);
  if (typeof step === "number") {
    const list = isList(root) ? root : [];
    return child === undefined ? list.toSpliced(step, 1) : list.toSpliced(step, 1, child);
  }
  const map = { ...(isMap(root) ? root : {}), [step]: child };
  if (child === undefined) {
    delete map[step];
  }
  return map;
}

/** Kinds start with a capital, and the keys of the `v1alpha1` document never do. */
function isDocumentId(step: unknown): step is string {
  return typeof step === "string" && /^[A-Z][^\p{Cc}]*$/u.test(step);
}

function splitPath(path: ConfigPath): { id: string; inner: ConfigPath } {
  const [first, ...inner] = path;
  return isDocumentId(first) ? { id: first, inner } : { id: LEGACY_ID, inner: path };
}

function emptyDocument(id: string): ConfigMap {
  if (id === LEGACY_ID) {
    return { version: "v1alpha1" };
  }
  const [kind, ...name] = id.split("/");
  return { apiVersion: "v1alpha1", kind, ...(name.length > 0 && { name: name.join("/") }) };
}
