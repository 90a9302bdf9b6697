import { createHash } from "node:crypto";
import type { KeyPair } from "./certificates";
import { generateKey, talosKeyPem, type KeyType } from "./keys";
import { loadX509, nameOf, publicKeyDer, signerFor, type Subject } from "./signing";

const CA_LIFETIME_MS = 3650 * 86_400_000;
const KEY_ID_HEX_DIGITS = 40;

export interface CaRequest extends Subject {
  readonly keyType: KeyType;
}

/** A self-signed CA for ten years, with the extensions that Talos gives its own. */
export async function createCa(request: CaRequest): Promise<KeyPair> {
  const [x509, key] = await Promise.all([loadX509(), generateKey(request.keyType)]);
  const { KeyUsageFlags, ExtendedKeyUsage } = x509;
  const name = nameOf(x509, request);
  const keyId = createHash("sha256").update(publicKeyDer(key)).digest("hex");
  const sign = await signerFor(key);
  const certificate = await sign({
    subject: name,
    issuer: name,
    key,
    lifetimeMs: CA_LIFETIME_MS,
    extensions: [
      new x509.KeyUsagesExtension(KeyUsageFlags.digitalSignature | KeyUsageFlags.keyCertSign, true),
      new x509.ExtendedKeyUsageExtension([
        ExtendedKeyUsage.serverAuth,
        ExtendedKeyUsage.clientAuth,
      ]),
      new x509.BasicConstraintsExtension(true, undefined, true),
      new x509.SubjectKeyIdentifierExtension(keyId.slice(0, KEY_ID_HEX_DIGITS)),
    ],
  });
  return { certificate, key: talosKeyPem(key) };
}
