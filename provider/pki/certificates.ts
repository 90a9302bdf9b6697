import { createHash, X509Certificate } from "node:crypto";

const CERTIFICATE_BLOCK = /-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g;

/** A certificate and its private key as PEM text, under the labels that Talos writes. */
export interface KeyPair {
  readonly certificate: string;
  readonly key: string;
}

/** Each certificate of a PEM text that may hold several. */
export function splitCertificates(pem: string): string[] {
  return (pem.match(CERTIFICATE_BLOCK) ?? []).map((block: string): string => `${block}\n`);
}

export function joinCertificates(pems: readonly string[]): string {
  return pems.flatMap(splitCertificates).join("");
}

/** The SHA-256 of the first certificate, in hex: the same whatever the line ends and wrapping. */
export function fingerprintOf(pem: string): string {
  const [block = pem] = splitCertificates(pem);
  const der = Buffer.from(block.replace(/-----[^-]+-----/g, ""), "base64");
  return createHash("sha256").update(der).digest("hex");
}

export function isIssuedBy(certificate: string, caCertificate: string): boolean {
  return new X509Certificate(certificate).verify(new X509Certificate(caCertificate).publicKey);
}

export function expiryOf(certificate: string): Date {
  return new Date(new X509Certificate(certificate).validTo);
}

/** Talos and Kubernetes put PEM text into YAML as base64. */
export function toBase64(pem: string): string {
  return Buffer.from(pem).toString("base64");
}

export function fromBase64(encoded: string): string {
  return Buffer.from(encoded, "base64").toString();
}
