import { parseAllDocuments } from "yaml";
import { UserError } from "../../base/errors";
import { cleanText } from "../syntax/text";
import type { SecretsBundle } from "./bundle";
import { locateSecrets } from "./forms";
import { readBundle } from "./read-fields";
import { unwrapSecrets } from "./unwrap";

/**
 * Reads a cluster's secrets from a `secrets.yaml` or its JSON form, a control plane's config, or
 * the state of another Talos provider. `label` names the input in errors.
 */
export function parseSecrets(source: unknown, label: string = "secrets"): SecretsBundle {
  try {
    const documents = typeof source === "string" ? documentsOf(source) : [source];
    return readBundle(locateSecrets(documents.map(unwrapSecrets)));
  } catch (error) {
    throw error instanceof UserError ? new UserError(`${label}: ${error.message}.`) : error;
  }
}

function documentsOf(text: string): unknown[] {
  return parseAllDocuments(cleanText(text)).map((document): unknown => {
    const [error] = document.errors;
    if (error) {
      throw new UserError(`line ${error.linePos?.[0].line} is not valid YAML`);
    }
    return document.toJS();
  });
}
