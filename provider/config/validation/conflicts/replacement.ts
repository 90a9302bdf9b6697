import { stringify } from "yaml";
import { maskValue } from "../../changes/mask";
import { MASK, type Sensitivity } from "../../changes/sensitive";
import { type ConfigMap, WholeFloat } from "../../model";
import { documentId, formatPath, isMap, withValueIn } from "../../path";
import type { Documents, Field } from "../field";
import { DELETE, KEY_ADVICE, SUCCESSORS } from "./successors";

/** Tells how to move a field of the v1alpha1 document to the documents that succeed it. */
export function describeReplacement(
  field: Field,
  documents: Documents,
  sensitivity: Sensitivity,
): string {
  const advice = KEY_ADVICE[formatPath(field.path)];
  const removal = withValueIn({}, field.path, DELETE);
  return (
    (advice ? `${advice} ` : describePatch(field, documents, sensitivity)) +
    "Remove the field from its patch or, if it was generated, patch it away with " +
    stringify(removal, { collectionStyle: "flow", lineWidth: 0 }).trim()
  );
}

function describePatch(field: Field, documents: Documents, sensitivity: Sensitivity): string {
  const leftOver: string[] = [];
  const successors = combine(successorsOf(field, sensitivity, leftOver)).filter(
    // Deleting what is not there is an error.
    (successor) => successor.$patch === undefined || holds(documents, successor),
  );
  const patch = asYaml(successors.map(withApiVersion));

  return [
    successors.length === 0 ? "Keep the document alone. " : `Write this patch instead:\n${patch}\n`,
    patch.includes(MASK) ? `Copy your own values to where it says ${MASK}. ` : "",
    leftOver.length > 0
      ? `No document has a place for ${leftOver.join(", ")}; to keep using that, delete the ` +
        "document with $patch: delete, or stay on an older configVersion. "
      : "",
  ].join("");
}

function successorsOf(field: Field, sensitivity: Sensitivity, leftOver: string[]): ConfigMap[] {
  const path = formatPath(field.path);
  if (!field.filled && field.value !== false) {
    return [];
  }
  const successors = SUCCESSORS[path]?.(maskValue(field.value ?? null, field.path, sensitivity));
  if (successors) {
    return successors;
  }
  if (isMap(field.value)) {
    return field.entries.flatMap((entry) => successorsOf(entry, sensitivity, leftOver));
  }
  leftOver.push(path);
  return [];
}

/** One patch for each document. A deletion outweighs the document's settings. */
function combine(fragments: readonly ConfigMap[]): ConfigMap[] {
  const byId = new Map<string, ConfigMap>();
  for (const fragment of fragments) {
    const id = documentId(fragment);
    const earlier = byId.get(id) ?? {};
    const deletion = [earlier, fragment].find((part) => part.$patch !== undefined);
    byId.set(id, deletion ?? mergeMaps(earlier, fragment));
  }
  return [...byId.values()];
}

function mergeMaps(base: ConfigMap, added: ConfigMap): ConfigMap {
  const merged = { ...base };
  for (const [key, value] of Object.entries(added)) {
    const earlier = merged[key];
    merged[key] = isMap(earlier) && isMap(value) ? mergeMaps(earlier, value) : value;
  }
  return merged;
}

function holds(documents: Documents, wanted: ConfigMap): boolean {
  return documents.ofKind(String(wanted.kind)).some(({ path }) => path[0] === documentId(wanted));
}

function withApiVersion(document: ConfigMap): ConfigMap {
  return { apiVersion: "v1alpha1", ...document };
}

function asYaml(documents: readonly ConfigMap[]): string {
  return documents
    .map((document) => stringify(document, plainNumbers, { version: "1.1", lineWidth: 0 }))
    .join("---\n")
    .trimEnd()
    .replace(/^/gm, "    ");
}

function plainNumbers(_key: unknown, value: unknown): unknown {
  return value instanceof WholeFloat ? value.value : value;
}
