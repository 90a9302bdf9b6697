import assert from "node:assert/strict";
import { parse } from "yaml";

/** Every key and token of a `secrets.yaml`, in each form that a config or a log could hold it. */
export function secretsOf(bundle: string): string[] {
  const { cluster, secrets, trustdinfo, certs } = parse(bundle);
  const keys = Object.values<{ key: string }>(certs).map(({ key }) => key);
  const pemLines = keys.flatMap((key) => Buffer.from(key, "base64").toString().split("\n"));
  const texts = [cluster.secret, ...Object.values<string>(secrets), trustdinfo.token, ...keys];
  return [...texts, ...pemLines.filter((line) => line.length >= 40 && !line.startsWith("-"))];
}

export function assertNoLeak(bundle: string, texts: Record<string, string>) {
  const secrets = secretsOf(bundle);
  assert.ok(secrets.length >= 14, "the bundle should have yielded its secrets");
  for (const [where, text] of Object.entries(texts)) {
    assert.equal(
      secrets.filter((secret) => text.includes(secret)).length,
      0,
      `secrets in ${where}`,
    );
    // Base64 of a PEM private key's first line, whichever key it is.
    assert.doesNotMatch(text, /PRIVATE KEY|LS0tLS1CRUdJTiB(FQy|FRDI1|SU0E)/, `a key in ${where}`);
  }
}
