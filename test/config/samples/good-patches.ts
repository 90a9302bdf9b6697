import * as pulumi from "@pulumi/pulumi";
import type { Patch, Patches } from "../../../sdk/patch";
import type { PlainPatch } from "../../../sdk/plain-patch";

const text = pulumi.secret("text");
const flag = pulumi.output(Math.random() > 0.5);
const labels: Record<string, pulumi.Input<string>> = { zone: text };

export const plain: PlainPatch[] = [
  "machine: {}",
  { $file: "vip.yaml", $text: "machine: {}" },
  { machine: { kubelet: { nodeIP: { validSubnets: ["192.0.2.0/24"] } } } },
  { machine: { sysctls: { "vm.swappiness": 10 }, kubelet: { extraArgs: { v: ["1", "2"] } } } },
  { machine: { kubelet: { extraConfig: { featureGates: { A: true } } } } },
  { machine: { install: { $patch: "replace", disk: "/dev/vda" }, certSANs: { $patch: "delete" } } },
  {
    machine: { nodeLabels: { old: { $patch: "delete" } }, certSANs: [{ $patch: "replace" }, "a"] },
  },
  { machine: { network: { interfaces: [{ interface: "eth0", $patch: "delete" }] } } },
  { apiVersion: "v1alpha1", kind: "HostnameConfig", $patch: "delete" },
  { apiVersion: "v1alpha1", kind: "EthernetConfig", name: "a", features: { $patch: "replace" } },
  [{ debug: true }, { apiVersion: "v1alpha1", kind: "KubeNodeConfig", labels: { a: "b" } }],
  [{ op: "add", path: "/machine/certSANs/-", value: "a" }],
];

export const patches: Patches = [
  ...plain,
  text,
  text.apply((hostname): Patch => ({ machine: { network: { hostname } } })),
  text.apply((disk) => ({ machine: { install: { disk } } })),
  { machine: { install: { disk: text, wipe: flag }, certSANs: [text, "a"], nodeLabels: labels } },
  { machine: { certSANs: pulumi.output(["a"]), kubelet: { extraConfig: { a: { b: text } } } } },
  { machine: { features: { kubePrism: { port: Promise.resolve(7445) } } } },
  { apiVersion: "v1alpha1", kind: "RegistryAuthConfig", name: text, password: text },
  { apiVersion: "v1alpha1", kind: "LinkConfig", name: "a", routes: [{ gateway: text, table: 9 }] },
  [{ op: "replace", path: text, value: text }],
];

export const later: Patches = pulumi.output(plain.slice(0, 1).map(String));
