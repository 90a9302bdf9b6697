import { closestMatch } from "../../base/suggest";
import { type ConfigPath, WholeFloat } from "../model";
import type { Problem } from "../problems";
import { report } from "../syntax/decode";
import { textAt, type YamlNode } from "../syntax/node";
import { formatNumber, resolveScalar } from "../syntax/resolve";

const NAMES = ["add", "remove", "replace", "move", "copy", "test"] as const;

/** One operation of a JSON 6902 patch. */
export interface Operation {
  readonly op: (typeof NAMES)[number];
  readonly path: readonly string[];
  readonly from: readonly string[];
  readonly value: YamlNode;
  readonly source: string;
}

export function readOperation(node: YamlNode, problems: Problem[]): Operation | undefined {
  const { source } = node;
  const name = textAt(node, "op");
  const op = NAMES.find((known) => known === name);
  if (!op || node.form !== "map") {
    const meant = closestMatch(name ?? "", NAMES);
    const fix = meant ? `Did you mean "${meant}"?` : `Set "op" to one of ${NAMES.join(", ")}.`;
    return report(
      { problems },
      node,
      [],
      `A patch that is a list holds JSON 6902 operations. ${fix}`,
    );
  }
  const path = readPointer(node, "path", problems);
  const from = op === "move" || op === "copy" ? readPointer(node, "from", problems) : [];
  const value = node.entries.get("value") ?? { form: "scalar", text: "", plain: true, source };
  return path && from && { op, path, from, value: asJson(value), source };
}

/** A pointer's steps as a path in a config. */
export function pathOf(pointer: readonly string[]): ConfigPath {
  return pointer.map((step) => (/^\d{1,9}$/.test(step) ? Number(step) : step));
}

function readPointer(node: YamlNode, key: string, problems: Problem[]): string[] | undefined {
  const text = textAt(node, key) ?? "";
  if (!text.includes("/")) {
    const message = `The operation has no valid "${key}". Give one such as /machine/install/disk.`;
    return report({ problems }, node, [], message);
  }
  const steps = text.split("/").slice(1);
  return steps.map((step) => step.replaceAll("~1", "/").replaceAll("~0", "~"));
}

/** Talos sends these values through JSON, so even in a text field `1.10` becomes `1.1`. */
function asJson(node: YamlNode): YamlNode {
  const { source } = node;
  if (node.form === "list") {
    return { form: "list", items: node.items.map(asJson), source };
  }
  if (node.form === "map") {
    const entries = [...node.entries].map(([key, child]) => [key, asJson(child)] as const);
    return { form: "map", entries: new Map(entries), source };
  }
  const resolved = resolveScalar(node);
  const value = resolved instanceof WholeFloat ? resolved.value : resolved;
  return { ...node, text: typeof value === "number" ? formatNumber(value) : String(value) };
}
