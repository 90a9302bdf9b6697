import { splitApiVersion, type Kind } from "./kinds";

const VERBS = ["create", "delete", "get", "list", "patch", "update"];

/** The discovery document at a path, if it has one. */
export function discover(kinds: readonly Kind[], path: string): object | undefined {
  if (path === "/api") {
    return { kind: "APIVersions", versions: ["v1"] };
  }
  if (path === "/apis") {
    return { kind: "APIGroupList", apiVersion: "v1", groups: groupsOf(kinds) };
  }
  const served = kinds.filter(({ apiVersion }) => path === pathOf(apiVersion));
  const resources = served.flatMap(({ kind, plural, namespaced }) => [
    { name: plural, singularName: kind.toLowerCase(), kind, namespaced, verbs: VERBS },
    { name: `${plural}/status`, singularName: "", kind, namespaced, verbs: ["get", "patch"] },
  ]);
  return served[0] && { kind: "APIResourceList", groupVersion: served[0].apiVersion, resources };
}

export function pathOf(apiVersion: string): string {
  return apiVersion === "v1" ? "/api/v1" : `/apis/${apiVersion}`;
}

function groupsOf(kinds: readonly Kind[]): object[] {
  const groups = new Map<string, object[]>();
  for (const groupVersion of new Set(kinds.map(({ apiVersion }) => apiVersion))) {
    const { group, version } = splitApiVersion(groupVersion);
    groups.set(group, [...(groups.get(group) ?? []), { groupVersion, version }]);
  }
  groups.delete("");
  return [...groups].map(([name, versions]) => ({ name, versions, preferredVersion: versions[0] }));
}
