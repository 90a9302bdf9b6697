import { createPublicKey, randomBytes, webcrypto, type KeyObject } from "node:crypto";
import type * as X509 from "@peculiar/x509";

export type X509Library = typeof X509;

export interface Subject {
  readonly commonName?: string;
  /** Talos reads roles from these, and Kubernetes groups. */
  readonly organizations?: readonly string[];
}

export interface CertificateContent {
  readonly subject: X509.Name;
  readonly issuer: X509.Name;
  /** The private half of the key that is certified. */
  readonly key: KeyObject;
  readonly lifetimeMs: number;
  readonly extensions: X509.Extension[];
}

export type Sign = (content: CertificateContent) => Promise<string>;

/** A machine whose clock was set to local time may be 12 hours behind ours. */
export const BACKDATE_MS = 24 * 3_600_000;

const WEB_CURVES: Record<string, string> = {
  prime256v1: "P-256",
  secp384r1: "P-384",
  secp521r1: "P-521",
};

let library: Promise<X509Library> | undefined;

export function loadX509(): Promise<X509Library> {
  // The library needs the Reflect metadata polyfill in place before it loads.
  library ??= import("@abraham/reflection").then(
    (): Promise<X509Library> => import("@peculiar/x509"),
  );
  return library;
}

/** Values go in as typed strings: the library would read `#`, quotes and commas in plain ones. */
export function nameOf(x509: X509Library, { commonName, organizations = [] }: Subject): X509.Name {
  return new x509.Name([
    ...organizations.map((name: string): X509.JsonAttributeAndObjectValue => ({
      O: [{ utf8String: name }],
    })),
    ...(commonName === undefined ? [] : [{ CN: [{ utf8String: commonName }] }]),
  ]);
}

export function publicKeyDer(key: KeyObject): Buffer {
  return createPublicKey(key).export({ format: "der", type: "spki" });
}

export async function signerFor(issuerKey: KeyObject): Promise<Sign> {
  const x509 = await loadX509();
  const signingAlgorithm = algorithmOf(issuerKey);
  const der = issuerKey.export({ format: "der", type: "pkcs8" });
  const signingKey = await webcrypto.subtle.importKey("pkcs8", der, signingAlgorithm, false, [
    "sign",
  ]);
  return async ({ key, lifetimeMs, ...content }: CertificateContent): Promise<string> => {
    const now = Date.now();
    const certificate = await x509.X509CertificateGenerator.create({
      ...content,
      serialNumber: randomSerial(),
      notBefore: new Date(now - BACKDATE_MS),
      notAfter: new Date(now + lifetimeMs),
      publicKey: publicKeyDer(key),
      signingKey,
      signingAlgorithm,
    });
    return `${certificate.toString("pem")}\n`;
  };
}

function algorithmOf(key: KeyObject): { name: string; hash?: string; namedCurve?: string } {
  switch (key.asymmetricKeyType) {
    case "ec":
      return {
        name: "ECDSA",
        hash: "SHA-256",
        namedCurve: WEB_CURVES[key.asymmetricKeyDetails?.namedCurve ?? ""],
      };
    case "rsa":
      return { name: "RSASSA-PKCS1-v1_5", hash: "SHA-256" };
    default:
      return { name: "Ed25519" };
  }
}

/** Starts with a fixed small byte, because Go refuses a serial that is negative or zero-padded. */
function randomSerial(): string {
  return `40${randomBytes(15).toString("hex")}`;
}
