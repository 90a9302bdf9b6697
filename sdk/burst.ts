// `pulumi-talospan/burst`: sizes a WorkerPool from the pods that wait for room.

export type {
  BurstLimits,
  BurstMember,
  BurstMemory,
  BurstPool,
  ClusterView,
  PoolView,
  Sizing,
  SizingInput,
  WorkerType,
} from "../provider/operations/burst/model";
export {
  describeWorker,
  observeCluster,
  type ClusterAccess,
} from "../provider/operations/burst/observe";
export { discardStrays, observePool } from "../provider/operations/burst/servers";
export { sizePool } from "../provider/operations/burst/sizing";
