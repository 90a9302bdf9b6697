// Generated from provider/resources by `npm run generate`. Do not edit.
import type * as pulumi from "@pulumi/pulumi";

/** A replacement of CAs, and the stage to be at. */
export interface CaRotation {
  /** Names this rotation. A new name begins another. */
  name: string;
  /** The CAs to replace: `talos`, `kubernetes` or both. */
  cas: RotatableCa[];
  /**
   * Goes through `trust`, `switch`, `retire` and `finish`, one stage for each `up`. `cancel`
   * abandons a rotation that is at `trust`.
   */
  stage: RotationStage;
}

/** A replacement of CAs, and the stage to be at. */
export interface CaRotationArgs {
  /** Names this rotation. A new name begins another. */
  name: pulumi.Input<string>;
  /** The CAs to replace: `talos`, `kubernetes` or both. */
  cas: pulumi.Input<readonly pulumi.Input<RotatableCa>[]>;
  /**
   * Goes through `trust`, `switch`, `retire` and `finish`, one stage for each `up`. `cancel`
   * abandons a rotation that is at `trust`.
   */
  stage: pulumi.Input<RotationStage>;
}

export type RotatableCa = "talos" | "kubernetes";

/**
 * Goes through `trust`, `switch`, `retire` and `finish`, one stage for each `up`. `cancel`
 * abandons a rotation that is at `trust`.
 */
export type RotationStage = "trust" | "switch" | "retire" | "cancel" | "finish";
