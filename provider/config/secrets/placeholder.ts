import { createECDH, createPrivateKey } from "node:crypto";
import { talosKeyPem } from "../../pki/keys";
import type { SecretsBundle } from "./bundle";

const FILLER = Buffer.alloc(32, 1);

/** A CA whose P-256 private key is the number `FILLER`. */
const CERTIFICATE = `-----BEGIN CERTIFICATE-----
MIIBPzCB5aADAgECAhBACX4uYyzaGeEozhA7fCa3MAoGCCqGSM49BAMCMBYxFDAS
BgNVBAoMC3BsYWNlaG9sZGVyMCAXDTI2MTIyMDE1NTMxMVoYDzIxMjYxMTI3MTU1
MzExWjAWMRQwEgYDVQQKDAtwbGFjZWhvbGRlcjBZMBMGByqGSM49AgEGCCqGSM49
AwEHA0IABG/wO5SSQc4drdQ1GeaWDgqFtBppoFwygQOqK84VlMoWPE91OlW/AdxT
9sCwx+7ni0DG/30lqW4igrmJzvccFEqjEzARMA8GA1UdEwEB/wQFMAMBAf8wCgYI
KoZIzj0EAwIDSQAwRgIhANRk+UY2y7nH3oGWSKDv4sth81VzQ1kl8uw/eA7kDs/B
AiEA1sprx+D71oT9wEuY1ibaUgWgGIZEBXTx/NX59ZuOBHs=
-----END CERTIFICATE-----
`;

/**
 * Well-formed values that everybody knows, for validating a config while the real ones are
 * unknown. A config made from them must never reach an output or a node.
 */
export function placeholderBundle(): SecretsBundle {
  const ca = { certificate: CERTIFICATE, key: fillerKey() };
  const bytes = FILLER.toString("base64");
  return {
    clusterId: bytes,
    clusterSecret: bytes,
    bootstrapToken: "placeh.older0bootstrap0",
    trustdToken: "placeh.older0trustd0000",
    secretboxEncryptionSecret: bytes,
    talosCa: { issuing: ca },
    kubernetesCa: { issuing: ca },
    aggregatorCa: ca,
    etcdCa: ca,
    serviceAccountKey: ca.key,
  };
}

function fillerKey(): string {
  const curve = createECDH("prime256v1");
  curve.setPrivateKey(FILLER);
  const point = curve.getPublicKey();
  const key = {
    kty: "EC",
    crv: "P-256",
    d: FILLER.toString("base64url"),
    x: point.subarray(1, 33).toString("base64url"),
    y: point.subarray(33).toString("base64url"),
  };
  return talosKeyPem(createPrivateKey({ format: "jwk", key }));
}
