import type { KeyPair } from "../../pki/certificates";

export type { KeyPair };

/** A CA that can be rotated. Outside a rotation only `issuing` is set. */
export interface RotatableCa {
  /** Signs certificates: `machine.ca` or `cluster.ca`. */
  readonly issuing: KeyPair;
  /** Trusted beside it, through `acceptedCAs`: the next CA before the switch, the last one after. */
  readonly accepted?: KeyPair;
  /** In no config any more, but kept until every node is known to have dropped it. */
  readonly retired?: KeyPair;
}

export const ROTATABLE_CAS = ["talos", "kubernetes"] as const;
export const ROTATION_STAGES = ["trust", "switch", "retire", "cancel", "finish"] as const;
export type RotationStage = (typeof ROTATION_STAGES)[number];

export interface Rotation {
  readonly name: string;
  readonly cas: readonly (typeof ROTATABLE_CAS)[number][];
  readonly stage: RotationStage;
}

/** All the keys and tokens of one cluster: the content of a `secrets.yaml`. */
export interface SecretsBundle {
  readonly clusterId: string;
  readonly clusterSecret: string;
  readonly bootstrapToken: string;
  readonly trustdToken: string;
  readonly secretboxEncryptionSecret?: string;
  readonly aescbcEncryptionSecret?: string;
  readonly talosCa: RotatableCa;
  readonly kubernetesCa: RotatableCa;
  readonly aggregatorCa: KeyPair;
  readonly etcdCa: KeyPair;
  /** PEM text. */
  readonly serviceAccountKey: string;
  /** The latest rotation, and how far it has come. */
  readonly rotation?: Rotation;
  /** Fingerprints of the CAs that rotations have dropped, which tell an old file from a foreign one. */
  readonly formerCas?: readonly string[];
}

/** Each CA whose key a node may still ask for, the issuing one first. */
export function heldCas({ issuing, accepted, retired }: RotatableCa): KeyPair[] {
  return [issuing, accepted, retired].filter((ca): ca is KeyPair => ca !== undefined);
}
