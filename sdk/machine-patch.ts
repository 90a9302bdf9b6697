import type { Input } from "@pulumi/pulumi";
import type { MachineFacts } from "./generated/types";
import type { Patch } from "./patch";

/** The node that a patch is being made for, as the program describes it. */
export interface PatchedNode {
  readonly name: string;
  readonly address: string;
  readonly hostname?: string;
  readonly labels: Readonly<Record<string, string>>;
  /** The minor of its config's layout: 13 for `1.13`. */
  readonly layout: number;
}

/** Makes a patch from a machine's facts, which are read once and then kept in the stack. */
export type FactsPatch = (facts: MachineFacts, node: PatchedNode) => Input<Patch> | undefined;

/** Patches, applied in order, of which any may be a function of the machine's facts. */
export type MachinePatches = readonly (Input<Patch> | FactsPatch)[];
