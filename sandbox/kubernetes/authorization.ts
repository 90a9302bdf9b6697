import { ApiFailure } from "./failure";
import { splitApiVersion, type Kind } from "./kinds";
import type { Store } from "./store";

/** A verified client certificate's common name and organisations. */
export interface KubernetesUser {
  readonly name: string;
  readonly groups: readonly string[];
}

interface Binding {
  subjects?: { kind: string; name: string }[];
  roleRef?: { name: string };
}

interface Rule {
  verbs?: string[];
  apiGroups?: string[];
  resources?: string[];
}

const READ_VERBS = ["get", "list"];

/** RBAC through ClusterRoleBindings, with the built-in roles `cluster-admin` and `view`. */
export function authorize(
  store: Store,
  user: KubernetesUser,
  verb: string,
  resource: string,
  kind?: Kind,
): void {
  const group = kind && splitApiVersion(kind.apiVersion).group;
  const grants = (role: string): boolean => {
    if (role === "view") {
      return READ_VERBS.includes(verb) && kind?.namespaced === true && resource !== "secrets";
    }
    const rules = (store.get("ClusterRole", role)?.rules ?? []) as Rule[];
    return (
      role === "cluster-admin" ||
      rules.some(
        (rule) =>
          lists(rule.verbs, verb) &&
          lists(rule.apiGroups, group) &&
          lists(rule.resources, resource),
      )
    );
  };
  if (!user.groups.includes("system:masters") && !rolesOf(store, user).some(grants)) {
    throw new ApiFailure(403, "Forbidden", `"${user.name}" may not ${verb} ${resource}`);
  }
}

function lists(values: string[] | undefined, value: string | undefined): boolean {
  return value !== undefined && (values ?? []).some((each) => each === "*" || each === value);
}

function rolesOf(store: Store, user: KubernetesUser): string[] {
  return (store.list("ClusterRoleBinding") as Binding[])
    .filter(({ subjects }) =>
      subjects?.some(({ kind, name }) =>
        kind === "Group" ? user.groups.includes(name) : name === user.name,
      ),
    )
    .map(({ roleRef }) => roleRef?.name ?? "");
}
