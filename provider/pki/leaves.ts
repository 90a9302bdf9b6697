import { isIP } from "node:net";
import type * as X509 from "@peculiar/x509";
import type { KeyPair } from "./certificates";
import { generateKey, loadKey, standardKeyPem, talosKeyPem, type KeyType } from "./keys";
import { loadX509, nameOf, signerFor, type Sign, type Subject, type X509Library } from "./signing";

export interface ClientRequest extends Subject {
  /** Counted from now. The start is backdated on top of it. */
  readonly lifetimeMs: number;
}

export interface ServerRequest extends ClientRequest {
  /** The IP addresses and host names that the server answers to. */
  readonly hosts: readonly string[];
}

/** A CA, read once for all the leaves that it signs. */
interface Issuer {
  readonly name: X509.Name;
  readonly leafKeyType: KeyType;
  readonly extensions: X509.Extension[];
  readonly sign: Sign;
}

const MOST_CACHED_ISSUERS = 64;
const issuers = new Map<string, Promise<Issuer>>();

/** A client certificate, with its key under a standard label. */
export async function issueClient(ca: KeyPair, request: ClientRequest): Promise<KeyPair> {
  const x509 = await loadX509();
  // Talos refuses a client whose certificate has any other extended usage as well.
  return issue(x509, ca, request, [
    new x509.ExtendedKeyUsageExtension([x509.ExtendedKeyUsage.clientAuth]),
  ]);
}

/** A server certificate, with its key under a standard label. */
export async function issueServer(ca: KeyPair, request: ServerRequest): Promise<KeyPair> {
  const x509 = await loadX509();
  const names = request.hosts.map((value: string): X509.JsonGeneralName => ({
    type: isIP(value) ? "ip" : "dns",
    value,
  }));
  return issue(x509, ca, request, [
    new x509.ExtendedKeyUsageExtension([x509.ExtendedKeyUsage.serverAuth]),
    new x509.SubjectAlternativeNameExtension(names),
  ]);
}

async function issue(
  x509: X509Library,
  ca: KeyPair,
  request: ClientRequest,
  extensions: X509.Extension[],
): Promise<KeyPair> {
  const issuer = await cachedIssuer(x509, ca);
  const key = await generateKey(issuer.leafKeyType);
  const certificate = await issuer.sign({
    subject: nameOf(x509, request),
    issuer: issuer.name,
    key,
    lifetimeMs: request.lifetimeMs,
    extensions: [...issuer.extensions, ...extensions],
  });
  return { certificate, key: standardKeyPem(talosKeyPem(key)) };
}

function cachedIssuer(x509: X509Library, ca: KeyPair): Promise<Issuer> {
  const id = ca.certificate + ca.key;
  let issuer = issuers.get(id);
  if (!issuer) {
    if (issuers.size >= MOST_CACHED_ISSUERS) {
      issuers.clear();
    }
    issuer = readIssuer(x509, ca);
    issuers.set(id, issuer);
  }
  return issuer;
}

async function readIssuer(x509: X509Library, ca: KeyPair): Promise<Issuer> {
  const certificate = new x509.X509Certificate(ca.certificate);
  const key = loadKey(ca.key);
  // Both CAs of a rotation have the same name, so OpenSSL needs the key id to pick the right one.
  const keyId = certificate.getExtension(x509.SubjectKeyIdentifierExtension)?.keyId;
  return {
    name: certificate.subjectName,
    // An RSA CA signs any key, and an RSA leaf would take seconds to make.
    leafKeyType: key.asymmetricKeyType === "ed25519" ? "ed25519" : "p256",
    extensions: [
      new x509.KeyUsagesExtension(x509.KeyUsageFlags.digitalSignature, true),
      ...(keyId ? [new x509.AuthorityKeyIdentifierExtension(keyId)] : []),
    ],
    sign: await signerFor(key),
  };
}
