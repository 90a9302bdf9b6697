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
}
