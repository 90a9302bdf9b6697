import { createPrivateKey, generateKeyPair, type KeyObject } from "node:crypto";
import { promisify } from "node:util";

export type KeyType = "ed25519" | "p256" | "rsa";

const RSA_BITS = 4096;
/** Talos puts this label of its own around plain PKCS#8. OpenSSL does not know it. */
const TALOS_ED25519_LABEL = "ED25519 PRIVATE KEY";
const PKCS8_LABEL = "PRIVATE KEY";

const generate = promisify(generateKeyPair);

export async function generateKey(type: KeyType): Promise<KeyObject> {
  switch (type) {
    case "ed25519":
      return (await generate("ed25519")).privateKey;
    case "p256":
      return (await generate("ec", { namedCurve: "P-256" })).privateKey;
    case "rsa":
      return (await generate("rsa", { modulusLength: RSA_BITS })).privateKey;
  }
}

/** The same key under a label that Node's TLS and `kubectl` read. */
export function standardKeyPem(pem: string): string {
  return pem.replaceAll(TALOS_ED25519_LABEL, PKCS8_LABEL);
}

/** Reads a PEM key under Talos's labels or the standard ones. */
export function loadKey(pem: string): KeyObject {
  return createPrivateKey(standardKeyPem(pem));
}

/** PEM text in the encoding, and under the label, that Talos writes for this type of key. */
export function talosKeyPem(key: KeyObject): string {
  switch (key.asymmetricKeyType) {
    case "ec":
      return key.export({ format: "pem", type: "sec1" }).toString();
    case "rsa":
      return key.export({ format: "pem", type: "pkcs1" }).toString();
    default:
      return key
        .export({ format: "pem", type: "pkcs8" })
        .toString()
        .replaceAll(PKCS8_LABEL, TALOS_ED25519_LABEL);
  }
}
