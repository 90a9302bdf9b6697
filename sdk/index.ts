// The entry `pulumi-talospan`. What is exported here is kept in every later release.
export * from "./generated/main";
export type * from "./generated/types";
export type { Patch, Patches } from "./patch";
export { Access, type AccessArgs, type UserAccess } from "./access";
export type { AccessPolicy, AccessRole, AccessRule, AccessTest, AccessUser } from "./access-policy";
export { patchDirectory, type PatchDirectoryOptions, patchFile } from "./patch-files";
export { Cluster } from "./cluster/cluster";
export type { MachinePatches } from "./machine-patch";
