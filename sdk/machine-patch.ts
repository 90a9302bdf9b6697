import type { Input } from "@pulumi/pulumi";
import type { Patch } from "./patch";

/** Patches, applied in order. */
export type MachinePatches = readonly Input<Patch>[];
