import { atLeastOne, between, eachMustBe, required, unique } from "./checks";
import type { Field } from "./field";

const PCR = between(0, 23);

export function checkEncryptionKeys(keys: Field): void {
  required(keys, "at least one key, such as { slot: 0, nodeID: {} }");
  unique(keys.each("slot"), "key slot");
  for (const key of keys.items) {
    atLeastOne(key, ["static", "nodeID", "kms", "tpm"]);
    eachMustBe(key.at("tpm.options.pcrs"), PCR);
  }
}
