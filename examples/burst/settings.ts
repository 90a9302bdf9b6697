import type { BurstLimits } from "pulumi-talospan/burst";

/** Exports `secrets`, `workerConfig`, `endpoints` and `kubernetesEndpoint`. It is only ever read. */
export const clusterStack = "organization/cluster/production";

/** The pool's own stack, which is made on the first run. */
export const poolStack = "production";

export const pool = {
  namePrefix: "burst",
  serverType: "cx33",
  locations: ["fsn1", "nbg1"],
  nodeLabels: { pool: "burst" },
  nodeTaints: { burst: "NoSchedule" },
};

export const limits: BurstLimits = { min: 0, max: 50, maxHourlyPrice: 0.4, coolDown: "10m" };

export const intervalMs = 30_000;

/** When every round has failed for this long the program exits with status 1, so that it is noticed. */
export const giveUpAfterMs = 60 * 60_000;
