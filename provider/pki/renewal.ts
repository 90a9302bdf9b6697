import { X509Certificate } from "node:crypto";
import { isDeepStrictEqual } from "node:util";
import { isIssuedBy, type KeyPair } from "./certificates";
import type { ClientRequest } from "./leaves";
import { BACKDATE_MS } from "./signing";

const RENEWAL_SHARE = 2 / 3;
/** Certificates hold whole seconds. */
const ROUNDING_MS = 1000;

/** Why a client certificate of ours no longer serves this request, or `undefined` while it does. */
export function renewalReason(
  leaf: KeyPair,
  ca: KeyPair,
  request: ClientRequest,
): string | undefined {
  const { subject, valid_from, valid_to } = new X509Certificate(leaf.certificate).toLegacyObject();
  const issuedAt = Date.parse(valid_from) + BACKDATE_MS;
  const lifetimeMs = Date.parse(valid_to) - issuedAt;
  const ageMs = Date.now() - issuedAt;
  if (ageMs >= lifetimeMs) {
    return "it has expired";
  }
  if (!isIssuedBy(leaf.certificate, ca.certificate)) {
    return "the CA has changed";
  }
  if (subject.CN !== request.commonName || !sameNames(subject.O, request.organizations)) {
    return "its user or rights have changed";
  }
  if (Math.abs(lifetimeMs - request.lifetimeMs) > ROUNDING_MS) {
    return "its lifetime has changed";
  }
  return ageMs >= lifetimeMs * RENEWAL_SHARE ? "two thirds of its life have passed" : undefined;
}

function sameNames(held: string | string[] = [], wanted: readonly string[] = []): boolean {
  return isDeepStrictEqual(new Set([held].flat()), new Set(wanted));
}
