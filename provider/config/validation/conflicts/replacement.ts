import { stringify } from "yaml";
import { type ConfigMap, type ConfigValue, WholeFloat } from "../../model";
import { documentId, formatPath, isMap, withValueIn } from "../../path";
import type { Documents, Field } from "../field";
import { DELETE, SUCCESSORS } from "./successors";

/**
 * The texts that a message may repeat. Anything else may hold a credential (keys, flags, variables,
 * URLs, free-form objects), so the reader is told to copy it.
 */
const HARMLESS = new RegExp(
  "^(machine\\.(network|time|features|node(Labels|Taints)|install\\.(disk|image))" +
    "|machine\\.kubelet\\.(image|nodeIP|clusterDNS)" +
    "|cluster\\.(clusterName|network\\.(dnsDomain|podSubnets|serviceSubnets|cni\\.name))" +
    "|cluster\\.\\w+\\.(image|mode|certSANs|resources)" +
    "|cluster\\.apiServer\\.(admissionControl|authorizationConfig)\\[\\d+\\]\\.(name|type))\\b",
);

/** Tells how to move a field of the v1alpha1 document to the documents that succeed it. */
export function describeReplacement(
  field: Field,
  documents: Documents,
  secretPaths: readonly string[],
): string {
  const leftOver: string[] = [];
  const successors = combine(successorsOf(field, secretPaths, leftOver)).filter(
    // Deleting what is not there is an error.
    (successor) => successor.$patch === undefined || holds(documents, successor),
  );
  const removal = withValueIn({}, field.path, DELETE);

  const advice =
    successors.length > 0
      ? `Write this patch instead:\n${asYaml(successors.map(withApiVersion))}\n`
      : "Keep the document alone. ";
  const warning =
    leftOver.length > 0
      ? `No document has a place for ${leftOver.join(", ")}; to keep using that, delete the ` +
        "document with $patch: delete, or stay on an older configVersion. "
      : "";
  return (
    `${advice}${warning}Remove the field from its patch or, if it was generated, patch it away ` +
    `with ${stringify(removal, { collectionStyle: "flow", lineWidth: 0 }).trim()}`
  );
}

function successorsOf(
  field: Field,
  secretPaths: readonly string[],
  leftOver: string[],
): ConfigMap[] {
  const path = formatPath(field.path);
  if (!field.filled && field.value !== false) {
    return [];
  }
  const successor = SUCCESSORS[path];
  if (successor) {
    return successor(shown(field, secretPaths));
  }
  if (isMap(field.value)) {
    return field.entries.flatMap((entry) => successorsOf(entry, secretPaths, leftOver));
  }
  leftOver.push(path);
  return [];
}

/** The field's value, with a placeholder for each part that may be a secret. */
function shown(field: Field, secretPaths: readonly string[]): ConfigValue {
  const { value = null } = field;
  if (Array.isArray(value)) {
    return field.items.map((item) => shown(item, secretPaths));
  }
  if (isMap(value)) {
    return Object.fromEntries(field.entries.map((entry) => [entry.key, shown(entry, secretPaths)]));
  }
  const path = formatPath(field.path);
  const isMarked = secretPaths.some((secret) => isWithin(path, secret));
  if (isMarked || (typeof value === "string" && !HARMLESS.test(path))) {
    return "<your value>";
  }
  return value instanceof WholeFloat ? value.value : value;
}

/** Indexes are left out of the comparison, since patches move the items of a list. */
function isWithin(path: string, outer: string): boolean {
  const withoutIndexes = (text: string): string => text.replace(/\[\d+\]/g, "");
  return withoutIndexes(path).startsWith(withoutIndexes(outer));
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
    .map((document) => stringify(document, { version: "1.1", lineWidth: 0 }))
    .join("---\n")
    .trimEnd()
    .replace(/^/gm, "    ");
}
