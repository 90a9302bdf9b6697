import { leavesOf } from "../provider/config/changes/values";
import type { SecretsBundle } from "../provider/config/secrets/bundle";
import { toBase64 } from "../provider/pki/certificates";

/** A bundle's keys and tokens, plain and in base64, to find where a patch has copied one. */
export function secretValuesOf(bundle: SecretsBundle): string[] {
  const { rotation: _rotation, formerCas: _formerCas, ...keys } = bundle;
  return [...leavesOf(keys, [])]
    .filter(([path]) => path.at(-1) !== "certificate")
    .flatMap(([, value]) => [String(value), toBase64(String(value))]);
}
