import { stringify } from "yaml";
import { encodeMessage } from "../../../provider/clients/talos/proto/services";
import type { Resource, ResourceKind } from "./resource";

/** By the first part of the type. The other aliases follow from the type itself. */
const OWN_ALIASES: Record<string, string[]> = {
  AddressStatuses: ["address", "addresses"],
  ExtensionStatuses: ["extensions"],
  HostnameStatuses: ["hostname"],
  LinkStatuses: ["link", "links"],
  MetaKeys: ["meta"],
  ResolverStatuses: ["resolvers"],
  RouteStatuses: ["route", "routes"],
  Services: ["svc"],
  StaticPodStatuses: ["podstatus"],
};

/** What `talosctl get` shows of the types that people look at most: a field for each heading. */
const COLUMNS: Record<string, Record<string, string>> = {
  AddressStatuses: { Address: "address", Link: "linkName" },
  Disks: { Size: "pretty_size", Transport: "transport", Model: "model", Serial: "serial" },
  ExtensionStatuses: { Name: "metadata.name", Version: "metadata.version" },
  HostnameStatuses: { Hostname: "hostname", Domainname: "domainname" },
  KubeSpanPeerStatuses: { Label: "label", Endpoint: "endpoint", State: "state" },
  LinkStatuses: { Type: "type", "Hw Addr": "hardwareAddr", "Oper State": "operationalState" },
  MachineStatuses: { Stage: "stage", Ready: "status.ready" },
  Members: {
    Hostname: "hostname",
    "Machine Type": "machineType",
    OS: "operatingSystem",
    Addresses: "addresses",
  },
  MetaKeys: { Value: "value" },
  ResourceDefinitions: { Aliases: "aliases[:]" },
  RouteStatuses: { Destination: "dst", Gateway: "gateway", Link: "outLinkName" },
};

const definitions = new Map<string, Resource>();

export function definitionOf(type: string, kind: ResourceKind): Resource {
  const definition = definitions.get(type) ?? define(type, kind);
  definitions.set(type, definition);
  return definition;
}

/** Talospan reads the YAML form, and `talosctl` the protobuf form. */
function define(type: string, { namespace, sensitive }: ResourceKind): Resource {
  const plural = type.replace(/\..*/, "");
  const displayType = plural.replace(/ies$/, "y").replace(/(?<=s)es$|s$/, "");
  const aliases = [...(OWN_ALIASES[plural] ?? []), displayType.toLowerCase(), ...initials(plural)];
  const parts = type.toLowerCase().split(".");
  const shortened = parts.slice(1).map((_, index) => parts.slice(0, index + 1).join("."));
  const printColumns = Object.entries(COLUMNS[plural] ?? {}).map(([name, field]) => ({
    name,
    jsonPath: `{.${field}}`,
  }));
  const shared = {
    displayType,
    defaultNamespace: namespace,
    aliases,
    allAliases: [...shortened, ...aliases],
    printColumns,
  };
  const protoSpec = encodeMessage("cosi.resource.meta.ResourceDefinitionSpec", {
    resourceType: type,
    ...shared,
    sensitivity: sensitive ? "SENSITIVE" : "NON_SENSITIVE",
  });
  const yamlSpec = stringify({ type, ...shared, ...(sensitive && { sensitivity: "sensitive" }) });
  return { id: type.toLowerCase(), encoded: { protoSpec, yamlSpec } };
}

/** `mc` and `mcs` for `MachineConfigs`. */
function initials(plural: string): string[] {
  const letters = plural.replace(/[^A-Z]/g, "").toLowerCase();
  if (letters.length < 2) {
    return [];
  }
  return letters.endsWith("s") ? [letters] : [letters, `${letters}s`];
}
