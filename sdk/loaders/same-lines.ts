import type { YamlNode } from "../../provider/config/syntax/node";
import { OLD_BOOLEANS, resolveScalar } from "../../provider/config/syntax/resolve";

export function lineOf({ source }: YamlNode): number {
  return Number(source.slice(source.lastIndexOf(":") + 1));
}

/**
 * Writes a part of a file as YAML of its own, with each value on the line that it came from, so
 * that a later error about it still points into that file.
 */
export function onSameLines(root: YamlNode): string {
  let line = 1;
  const moveTo = (node: YamlNode): string => {
    const distance = Math.max(lineOf(node) - line, 0);
    line += distance;
    return "\n".repeat(distance);
  };
  const write = (node: YamlNode): string => {
    if (node.form === "map") {
      const entries = [...node.entries].map(
        ([key, child]) => `${moveTo(child)}${JSON.stringify(key)}: ${write(child)}`,
      );
      return `{${entries.join(", ")}}`;
    }
    if (node.form === "list") {
      return `[${node.items.map((item) => moveTo(item) + write(item)).join(", ")}]`;
    }
    const mayBeBoolean = node.plain && OLD_BOOLEANS.has(node.text);
    const isText = typeof resolveScalar(node) === "string" && !mayBeBoolean;
    return isText ? JSON.stringify(node.text) : node.text || "null";
  };
  return moveTo(root) + write(root);
}
