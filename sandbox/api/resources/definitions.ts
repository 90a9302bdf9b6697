import type { Resource, ResourceKind } from "./resource";

/** Describes a kind, with the aliases that follow from its type. Talos adds more by hand. */
export function definitionOf(type: string, { namespace, sensitive }: ResourceKind): Resource {
  const parts = type.toLowerCase().split(".");
  const shortened = parts.slice(1).map((_, index) => parts.slice(0, index + 1).join("."));
  const singular = parts[0]!.replace(/(?<=s)es$|s$/, "");
  return {
    id: type.toLowerCase(),
    spec: {
      type,
      defaultNamespace: namespace,
      allAliases: [singular, ...shortened],
      ...(sensitive && { sensitivity: "sensitive" }),
    },
  };
}
