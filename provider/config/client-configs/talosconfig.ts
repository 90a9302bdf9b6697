import { parse, stringify } from "yaml";
import { fromBase64, toBase64, type KeyPair } from "../../pki/certificates";
import type { ClientCredentials } from "../secrets/credentials";

export interface TalosconfigContent {
  readonly clusterName: string;
  readonly endpoints: readonly string[];
  readonly nodes?: readonly string[];
  readonly credentials: ClientCredentials;
}

export function encodeTalosconfig(content: TalosconfigContent): string {
  const { clusterName, endpoints, nodes, credentials } = content;
  const context = {
    endpoints,
    nodes: nodes?.length ? nodes : undefined,
    ca: toBase64(credentials.trusted),
    crt: toBase64(credentials.certificate),
    key: toBase64(credentials.key),
  };
  return stringify(
    { context: clusterName, contexts: { [clusterName]: context } },
    { indent: 4, lineWidth: 0, aliasDuplicateObjects: false },
  );
}

/** The client certificate in a file from `encodeTalosconfig`. */
export function talosconfigLeaf(yaml: string): KeyPair {
  const { contexts } = parse(yaml) as { contexts: object };
  const [{ crt, key }] = Object.values(contexts) as [{ crt: string; key: string }];
  return { certificate: fromBase64(crt), key: fromBase64(key) };
}
