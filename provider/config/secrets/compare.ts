import { createHash } from "node:crypto";
import { fingerprintOf } from "../../pki/certificates";
import { loadKey } from "../../pki/keys";
import { publicKeyDer } from "../../pki/signing";
import { heldCas, type KeyPair, type RotatableCa, type SecretsBundle } from "./bundle";

/**
 * Names the parts of `offered` that are foreign to `held`. A CA that `held` has rotated away is
 * not foreign: the file that a cluster was adopted from outlives its rotations.
 */
export function foreignParts(offered: SecretsBundle, held: SecretsBundle): string[] {
  const isForeign = (ca: "talosCa" | "kubernetesCa"): boolean => {
    const known = [...fingerprintsOf(held[ca]), ...(held.formerCas ?? [])];
    return fingerprintsOf(offered[ca]).some((print: string): boolean => !known.includes(print));
  };
  const heldParts = fixedParts(held);
  return [
    ...(isForeign("talosCa") ? ["Talos CA"] : []),
    ...(isForeign("kubernetesCa") ? ["Kubernetes CA"] : []),
    ...Object.entries(fixedParts(offered))
      .filter(([name, value]): boolean => value !== heldParts[name])
      .map(([name]): string => name),
  ];
}

/** A short name for exactly these keys, which is safe to print. */
export function keysId(bundle: SecretsBundle): string {
  const issuers = [bundle.talosCa, bundle.kubernetesCa].map((ca) => fingerprintsOf(ca)[0]);
  const parts = [fixedParts(bundle), issuers];
  return createHash("sha256").update(JSON.stringify(parts)).digest("hex").slice(0, 12);
}

/** What no rotation changes, in a form that does not depend on how it was written down. */
function fixedParts(bundle: SecretsBundle): Record<string, string | undefined> {
  return {
    "etcd CA": fingerprintOf(bundle.etcdCa.certificate),
    "aggregator CA": fingerprintOf(bundle.aggregatorCa.certificate),
    "service account key": publicKeyDer(loadKey(bundle.serviceAccountKey)).toString("hex"),
    "cluster id": bundle.clusterId,
    "cluster secret": bundle.clusterSecret,
    "bootstrap token": bundle.bootstrapToken,
    "trustd token": bundle.trustdToken,
    "secretbox encryption secret": bundle.secretboxEncryptionSecret,
    "AES-CBC encryption secret": bundle.aescbcEncryptionSecret,
  };
}

function fingerprintsOf(ca: RotatableCa): string[] {
  return heldCas(ca).map(({ certificate }: KeyPair): string => fingerprintOf(certificate));
}
