import {
  conditionOf,
  isFinished,
  isReady,
  MIRROR_ANNOTATION,
  type Pod,
} from "../../provider/clients/kubernetes/objects";
import { withCondition, type HasElapsed, type KubernetesTimings } from "./clock";
import type { Kubelets } from "./kubelets";
import type { Store } from "./store";

/** A pod with this annotation runs and never becomes Ready. */
export const NEVER_READY_ANNOTATION = "sandbox.talospan.dev/never-ready";

/** A pod that runs somewhere is only marked: it is for its kubelet to finish the deletion. */
export function deletePod(store: Store, pod: Pod): void {
  if (!pod.spec.nodeName || isFinished(pod)) {
    store.remove(pod);
  } else if (!pod.metadata.deletionTimestamp) {
    const deletionTimestamp = new Date().toISOString();
    store.put({ ...pod, metadata: { ...pod.metadata, deletionTimestamp } });
  }
}

/** Starts and stops the pods of live nodes. Those of a dead node hang until its Node is deleted. */
export function runPods(
  store: Store,
  kubelets: Kubelets,
  hasElapsed: HasElapsed,
  timings: KubernetesTimings,
): void {
  for (const pod of store.list("Pod")) {
    const { nodeName } = pod.spec;
    const { deletionTimestamp, creationTimestamp, finalizers, annotations = {} } = pod.metadata;
    if (!nodeName) {
      continue;
    }
    const node = store.get("Node", nodeName);
    if (!node) {
      store.remove(pod);
    } else if (!kubelets.isRunning(nodeName)) {
      if (isReady(pod) && !isReady(node)) {
        store.put(withCondition(pod, { type: "Ready", status: "False" }));
      }
    } else if (deletionTimestamp) {
      if (!finalizers?.length && hasElapsed(deletionTimestamp, timings.podStopMs)) {
        store.remove(pod);
      }
    } else if (!isReady(pod) && !isFinished(pod) && !(MIRROR_ANNOTATION in annotations)) {
      const placedAt = conditionOf(pod, "PodScheduled")?.lastTransitionTime ?? creationTimestamp;
      if (isReady(node) && hasElapsed(placedAt, timings.podStartMs)) {
        const status = NEVER_READY_ANNOTATION in annotations ? "False" : "True";
        const running = { ...pod, status: { ...pod.status, phase: "Running" } };
        store.put(withCondition(running, { type: "Ready", status }));
      }
    }
  }
}
