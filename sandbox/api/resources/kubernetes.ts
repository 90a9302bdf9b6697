import type { Boot } from "../../talos/boot";
import type { StaticPodName } from "../../talos/config/kubernetes-facts";
import { imageOf, KUBELET_REPOSITORY } from "../../talos/releases";
import { manifestsOf } from "../../talos/services/manifests";
import { isNodeReady } from "../../talos/services/status";
import { type Resource, type ResourceKind, type ResourceKinds, single } from "./resource";

export const KUBERNETES_RESOURCES: ResourceKinds = {
  "Nodenames.kubernetes": single(
    "k8s",
    "nodename",
    ({ active, nodename }) =>
      active?.complete && {
        nodename,
        skipNodeRegistration: active.kubernetes.node.skipRegistration,
      },
  ),
  "NodeStatuses.kubernetes": { namespace: "k8s", list: nodeStatus },
  "KubeletSpecs.kubernetes": {
    sensitive: true,
    ...single(
      "k8s",
      "kubelet",
      (boot) =>
        boot.active && {
          image: imageOf(boot.host.release, boot.active.kubernetes.kubelet, KUBELET_REPOSITORY),
        },
    ),
  },
  "StaticPodStatuses.kubernetes": { namespace: "k8s", list: staticPodStatuses },
  "APIServerConfigs.kubernetes": componentConfig("kube-apiserver"),
  "ControllerManagerConfigs.kubernetes": componentConfig("kube-controller-manager"),
  "SchedulerConfigs.kubernetes": componentConfig("kube-scheduler"),
  "Manifests.kubernetes": {
    namespace: "controlplane",
    list(boot: Boot): Resource[] {
      const manifests = boot.controlPlane && boot.active ? manifestsOf(boot, boot.active) : [];
      return [...manifests].map(([id, spec]) => ({ id, spec }));
    },
  },
};

function nodeStatus(boot: Boot): Resource[] {
  const node = boot.registration?.cluster.node(boot.registration.kubelet.name);
  if (!node) {
    return [];
  }
  const { name, labels, annotations } = node.metadata;
  const state = { nodeReady: isNodeReady(boot), unschedulable: Boolean(node.spec.unschedulable) };
  return [{ id: name, spec: { nodename: name, ...state, labels, annotations } }];
}

function staticPodStatuses(boot: Boot): Resource[] {
  const pods = boot.kubelet.current ? [...boot.pods] : [];
  return pods.flatMap(([name, { current, last }]) => {
    const spec = {
      phase: current ? "Running" : "Pending",
      conditions: [{ type: "Ready", status: current ? "True" : "False" }],
      containerStatuses: [{ name, image: last?.image, ready: current !== undefined }],
    };
    return last ? [{ id: `kube-system/${name}-${boot.nodename}`, spec }] : [];
  });
}

function componentConfig(name: StaticPodName): ResourceKind {
  return {
    namespace: "controlplane",
    sensitive: true,
    list(boot: Boot): Resource[] {
      if (!boot.controlPlane || !boot.active) {
        return [];
      }
      const image = imageOf(
        boot.host.release,
        boot.active.kubernetes.pods[name],
        `registry.k8s.io/${name}`,
      );
      return [{ id: name, version: boot.pods.get(name)?.version, spec: { image } }];
    },
  };
}
