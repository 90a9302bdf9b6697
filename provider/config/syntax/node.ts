/**
 * YAML as it was written, before any type is known. A scalar keeps its text, because `0644`, `1.10`
 * and `off` each mean one thing in a string field and another elsewhere.
 */
export type YamlNode = ScalarNode | ListNode | MapNode;

interface BaseNode {
  /** Where it stands, such as `vip.yaml:4` or `patches[2]`. */
  readonly source: string;
  /** Reached through an alias, where Talos ignores the keys that it does not know. */
  readonly aliased?: boolean;
}

export interface ScalarNode extends BaseNode {
  readonly form: "scalar";
  readonly text: string;
  /** Written without quotes, so that it may be a number, a boolean or null. */
  readonly plain: boolean;
}

export interface ListNode extends BaseNode {
  readonly form: "list";
  readonly items: YamlNode[];
}

export interface MapNode extends BaseNode {
  readonly form: "map";
  readonly entries: Map<string, YamlNode>;
}

const NULLS: ReadonlySet<string> = new Set(["", "~", "null", "Null", "NULL"]);

export function isNull(node: YamlNode): boolean {
  return node.form === "scalar" && node.plain && NULLS.has(node.text);
}

/** The text under a key of a map, unless it is absent, null or not a scalar. */
export function textAt(node: YamlNode, key: string): string | undefined {
  const child = node.form === "map" ? node.entries.get(key) : undefined;
  return child?.form === "scalar" && !isNull(child) ? child.text : undefined;
}

/** What a node is, in words that show nothing of its content. */
export function describeNode({ form }: YamlNode): string {
  return form === "scalar" ? "a single value" : `a ${form}`;
}
