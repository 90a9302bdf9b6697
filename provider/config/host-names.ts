// One machine has two names: etcd knows its host name, Kubernetes and KubeSpan its Node's name.

/** Talos takes what follows the first dot for the domain. */
export function withoutDomain(hostname: string): string {
  return hostname.replace(/\..*/, "");
}

/** A host name as Talos spells it for Kubernetes, which allows fewer characters. */
export function asNodeName(hostname: string): string {
  return hostname
    .replaceAll("_", "-")
    .replace(/[^A-Za-z0-9.-]/g, "")
    .replace(/^[.-]+|[.-]+$/g, "")
    .toLowerCase();
}

/** Each may be a host name or a Node's name, with or without the domain. */
export function isSameHost(a: string, b: string): boolean {
  return asNodeName(withoutDomain(a)) === asNodeName(withoutDomain(b));
}
