import type {
  DisruptionBudget,
  KubernetesObject,
  Labels,
  PodSpec,
  Quantities,
  Workload,
} from "../../provider/clients/kubernetes/objects";
import { NEVER_READY_ANNOTATION } from "./pods";

export interface WorkloadOptions extends Partial<PodSpec> {
  /** Also the value of its pods' `app` label. */
  readonly name: string;
  /** Default: `default`. */
  readonly namespace?: string;
  /** Default: `ReplicaSet`. */
  readonly kind?: "ReplicaSet" | "Deployment" | "DaemonSet";
  /** Default: 1. */
  readonly replicas?: number;
  readonly image?: string;
  readonly requests?: Quantities;
  readonly labels?: Labels;
  readonly neverReady?: boolean;
}

export interface BudgetOptions {
  /** The workload to protect, which also names the budget. */
  readonly name: string;
  readonly namespace?: string;
  readonly minAvailable?: number | string;
  readonly maxUnavailable?: number | string;
}

export interface BootstrapOptions {
  /** False when the config's CNI is `none`: Nodes then stay NotReady until one is installed. */
  readonly flannel: boolean;
  /** Absent when kube-proxy is disabled. */
  readonly proxyImage?: string;
  /** Absent when CoreDNS is disabled. */
  readonly coreDnsImage?: string;
}

export function workloadManifest(options: WorkloadOptions): Workload {
  const { name, namespace = "default", kind = "ReplicaSet", replicas = 1, ...pod } = options;
  const { image = name, requests, labels, neverReady, ...spec } = pod;
  const metadata = {
    labels: { app: name, ...labels },
    ...(neverReady && { annotations: { [NEVER_READY_ANNOTATION]: "" } }),
  };
  return {
    apiVersion: "apps/v1",
    kind,
    metadata: { name, namespace },
    spec: {
      ...(kind !== "DaemonSet" && { replicas }),
      selector: { matchLabels: { app: name } },
      template: {
        metadata,
        spec: { containers: [{ name, image, resources: { requests } }], ...spec },
      },
    },
  };
}

export function budgetManifest(options: BudgetOptions): DisruptionBudget {
  const { name, namespace = "default", ...limits } = options;
  return {
    apiVersion: "policy/v1",
    kind: "PodDisruptionBudget",
    metadata: { name, namespace },
    spec: { selector: { matchLabels: { app: name } }, ...limits },
  };
}

/** The workloads among the manifests that a Talos control plane renders. */
export function bootstrapManifests(options: BootstrapOptions): KubernetesObject[] {
  const system = { namespace: "kube-system", tolerations: [{ operator: "Exists" }] };
  const daemon = (name: string, image?: string): Workload =>
    workloadManifest({ ...system, kind: "DaemonSet", name, image, labels: { "k8s-app": name } });
  const coreDns = workloadManifest({
    ...system,
    kind: "Deployment",
    name: "coredns",
    replicas: 2,
    image: options.coreDnsImage,
    labels: { "k8s-app": "kube-dns" },
    tolerations: [{ key: "node-role.kubernetes.io/control-plane", operator: "Exists" }],
  });
  return [
    ...(options.flannel ? [daemon("kube-flannel")] : []),
    ...(options.proxyImage ? [daemon("kube-proxy", options.proxyImage)] : []),
    ...(options.coreDnsImage ? [coreDns] : []),
  ];
}
