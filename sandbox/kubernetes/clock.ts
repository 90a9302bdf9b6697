import {
  conditionOf,
  type Condition,
  type NodeObject,
  type Pod,
} from "../../provider/clients/kubernetes/objects";

/** The simulated cluster's delays, compressed from the real ones. */
export interface KubernetesTimings {
  /** How long a Node stays Ready after its kubelet falls silent (really 40 to 50 s). */
  notReadyAfterMs: number;
  /** How long a placed pod takes to become Ready. */
  podStartMs: number;
  /** How long a deleted pod takes to stop on a live node. */
  podStopMs: number;
  /** How long the kinds of a new CustomResourceDefinition take to be served. */
  establishMs: number;
}

export const DEFAULT_TIMINGS: KubernetesTimings = {
  notReadyAfterMs: 400,
  podStartMs: 20,
  podStopMs: 20,
  establishMs: 50,
};

/** Whether `delayMs` has passed since a moment. If not, the controllers run again when it has. */
export type HasElapsed = (since: string | undefined, delayMs: number) => boolean;

/** Sets a condition, keeping its transition time while its status stays the same. */
export function withCondition<T extends NodeObject | Pod>(object: T, condition: Condition): T {
  const old = conditionOf(object, condition.type);
  const lastTransitionTime =
    old?.status === condition.status ? old.lastTransitionTime : new Date().toISOString();
  const next = { ...condition, lastTransitionTime };
  const existing = object.status.conditions ?? [];
  const conditions = old
    ? existing.map((each) => (each === old ? next : each))
    : [...existing, next];
  return { ...object, status: { ...object.status, conditions } };
}
