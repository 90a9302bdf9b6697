import type { Task } from "../base/reporter";
import { NotYet, waitFor, type Wait } from "../base/wait";
import { isTransient } from "../clients/kubernetes/errors";

/** `waitFor`, where an API server that is away or restarting is one more thing to wait out. */
export function waitForKubernetes<T>(
  task: Task,
  wait: Wait,
  probe: () => Promise<T | NotYet>,
): Promise<T> {
  return waitFor(task, wait, async () => {
    try {
      return await probe();
    } catch (error) {
      if (isTransient(error)) {
        return new NotYet(error.message);
      }
      throw error;
    }
  });
}
