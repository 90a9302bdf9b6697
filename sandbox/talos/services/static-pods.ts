import { parseAllDocuments } from "yaml";
import type { KubernetesObject } from "../../../provider/clients/kubernetes/objects";
import type { KubernetesCluster } from "../../kubernetes/cluster";
import { bootstrapManifests } from "../../kubernetes/manifests";
import type { Boot } from "../boot";
import { type Component, STATIC_PODS } from "../config/kubernetes-facts";
import type { MachineConfig } from "../config/machine-config";
import { healthyMember } from "../etcd/cluster";
import { Follower } from "../follower";
import { newestKubernetesMinor } from "../releases";

export const KUBELET_REPOSITORY = "ghcr.io/siderolabs/kubelet";
const DEFAULT_COREDNS = "registry.k8s.io/coredns/coredns:v1.12.4";

export interface RunningPod {
  readonly image: string;
  /** The version of the resource that it was rendered from. */
  readonly configVersion: number;
  readonly config: MachineConfig;
}

export interface ApiServer {
  readonly boot: Boot;
  readonly pod: RunningPod;
  readonly cluster: KubernetesCluster;
}

export function reconcileStaticPods(boot: Boot): void {
  const { active: config } = boot;
  // Static pods are rendered once etcd has been healthy, and outlast a restart of the kubelet.
  const started = boot.pods.size > 0 || (healthyMember(boot) && boot.kubelet.current);
  if (!config || !boot.servicesUp || !started) {
    return;
  }
  for (const name of STATIC_PODS) {
    const wanted = config.kubernetes.pods[name];
    const pod = boot.pods.get(name) ?? new Follower<RunningPod>(boot);
    boot.pods.set(name, pod);
    const key = `${wanted.fingerprint} ${config.kubernetes.endpoint}`;
    if (!pod.follows(key)) {
      const image = imageOf(boot, wanted, `registry.k8s.io/${name}`);
      pod.restart(key, "podStart", { image, configVersion: pod.version + 1, config });
    }
  }
  const server = apiServerOn(boot);
  if (server && boot.manifestsFrom !== config) {
    boot.manifestsFrom = config;
    server.cluster.createMissing([...manifestsOf(boot, config).values()].flat());
  }
}

/** An API server answers only while the etcd member beside it has quorum. */
export function apiServerOn(boot: Boot): ApiServer | undefined {
  const pod = boot.pods.get("kube-apiserver")?.current;
  const member = healthyMember(boot);
  return pod && member && { boot, pod, cluster: member.cluster.kubernetes };
}

export function imageOf(boot: Boot, component: Component, repository: string): string {
  return component.image ?? `${repository}:v1.${newestKubernetesMinor(boot.host.release)}.0`;
}

/** The bootstrap manifests, by the id of the resource that holds them. */
export function manifestsOf(boot: Boot, config: MachineConfig): Map<string, KubernetesObject[]> {
  const { flannel, proxy, coreDns, inlineManifests } = config.kubernetes;
  const proxyImage = proxy && imageOf(boot, proxy, "registry.k8s.io/kube-proxy");
  const coreDnsImage = coreDns && (coreDns.image ?? DEFAULT_COREDNS);
  const manifests: [string, KubernetesObject[]][] = [
    ["05-flannel", bootstrapManifests({ flannel })],
    ["10-kube-proxy", bootstrapManifests({ flannel: false, proxyImage })],
    ["11-core-dns", bootstrapManifests({ flannel: false, coreDnsImage })],
  ];
  for (const { name, contents } of inlineManifests) {
    manifests.push([`99-${name}`, objectsIn(contents)]);
  }
  return new Map(manifests.filter(([, objects]) => objects.length > 0));
}

function objectsIn(manifest: string): KubernetesObject[] {
  return parseAllDocuments(manifest)
    .filter(({ errors }) => errors.length === 0)
    .map((document) => document.toJS({ maxAliasCount: -1 }) as KubernetesObject | null)
    .filter((object): object is KubernetesObject => Boolean(object?.kind && object.metadata?.name));
}
