import { type SecureContext, createSecureContext } from "node:tls";
import type { ClientCredentials } from "../config/secrets/credentials";

/** Loading a key costs as much as a handshake, and a process has only a few. */
const contexts = new Map<string, SecureContext>();

export function secureContextFor({ trusted, certificate, key }: ClientCredentials): SecureContext {
  const id = trusted + certificate;
  const context = contexts.get(id) ?? createSecureContext({ ca: trusted, cert: certificate, key });
  contexts.set(id, context);
  return context;
}
