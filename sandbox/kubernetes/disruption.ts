import {
  controllerOf,
  isReady,
  type DisruptionBudget,
  type Pod,
} from "../../provider/clients/kubernetes/objects";
import { ApiFailure } from "./failure";
import { deletePod } from "./pods";
import { selects } from "./selectors";
import type { Store } from "./store";
import { listWorkloads } from "./workloads";

type BudgetStatus = NonNullable<DisruptionBudget["status"]>;

export function reconcileBudgets(store: Store): void {
  for (const budget of store.list("PodDisruptionBudget")) {
    store.put({ ...budget, status: statusOf(store, budget) });
  }
}

/** The eviction API: a deletion that disruption budgets may refuse. */
export function evict(store: Store, pod: Pod): void {
  if (pod.status.phase === "Running" && !pod.metadata.deletionTimestamp) {
    const [budget, another] = store.list("PodDisruptionBudget").filter((each) => covers(each, pod));
    if (another) {
      throw new ApiFailure(500, "", "the pod is under more than one PodDisruptionBudget");
    }
    if (budget) {
      charge(budget.metadata.name, statusOf(store, budget), pod);
    }
  }
  deletePod(store, pod);
}

function charge(name: string, status: BudgetStatus, pod: Pod): void {
  const { currentHealthy, desiredHealthy, disruptionsAllowed } = status;
  const costsNothing = !isReady(pod) && desiredHealthy > 0 && currentHealthy >= desiredHealthy;
  if (disruptionsAllowed === 0 && !costsNothing) {
    const message = `${name} wants ${desiredHealthy} healthy pods, of ${currentHealthy}`;
    throw new ApiFailure(429, "TooManyRequests", "the eviction would break a disruption budget", {
      causes: [{ reason: "DisruptionBudget", message }],
    });
  }
}

function covers(budget: DisruptionBudget, { metadata }: Pod): boolean {
  return (
    budget.metadata.namespace === metadata.namespace &&
    selects(budget.spec.selector, metadata.labels)
  );
}

function statusOf(store: Store, budget: DisruptionBudget): BudgetStatus {
  const pods = store.list("Pod").filter((pod) => covers(budget, pod));
  const owners = new Set(pods.map((pod) => controllerOf(pod)?.uid));
  const expected = listWorkloads(store)
    .filter((workload) => owners.has(workload.metadata.uid))
    .reduce((sum, workload) => sum + (workload.spec.replicas ?? 1), 0);
  const count = (amount: number | string): number =>
    typeof amount === "number" ? amount : Math.ceil((parseFloat(amount) * expected) / 100);
  const { minAvailable = 0, maxUnavailable } = budget.spec;
  const desiredHealthy =
    maxUnavailable === undefined
      ? count(minAvailable)
      : Math.max(expected - count(maxUnavailable), 0);
  const currentHealthy = pods.filter(
    (pod) => isReady(pod) && !pod.metadata.deletionTimestamp,
  ).length;
  const disruptionsAllowed = Math.max(currentHealthy - desiredHealthy, 0);
  return { currentHealthy, desiredHealthy, disruptionsAllowed };
}
