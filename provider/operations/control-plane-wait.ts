import type { Task } from "../base/reporter";
import { NotYet, waitFor, type Wait } from "../base/wait";
import type { TalosNode } from "../clients/talos/node";
import { NoControlPlane, type ClusterAccess } from "./cluster-access";

/** Asks all the control planes again and again, until one of them answers. */
export function waitForAnswer<T>(
  cluster: ClusterAccess,
  task: Task,
  wait: Wait,
  ask: (node: TalosNode) => Promise<T>,
): Promise<T> {
  return waitFor(task, wait, async (): Promise<T | NotYet> => {
    try {
      return await cluster.askControlPlane(ask);
    } catch (error) {
      if (error instanceof NoControlPlane) {
        return new NotYet(error.message);
      }
      throw error;
    }
  });
}
