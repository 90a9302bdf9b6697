// `pulumi-talospan/burst`: sizes a WorkerPool from the pods that wait for room.

export type {
  BurstLimits,
  BurstMember,
  BurstMemory,
  BurstPool,
  ClusterView,
  Sizing,
  SizingInput,
  WorkerType,
} from "../provider/operations/burst/model";
export {
  describeWorker,
  membersIn,
  observeCluster,
  type ClusterAccess,
} from "../provider/operations/burst/observe";
export { sizePool } from "../provider/operations/burst/sizing";
