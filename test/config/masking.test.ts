import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import fc from "fast-check";
import { stringify } from "yaml";
import { diff } from "../../provider/config/changes/diff";
import { maskConfig, maskText } from "../../provider/config/changes/mask";
import { marksUnder, secretPathsOf } from "../../provider/config/changes/secret-paths";
import { document } from "../../provider/config/generation/patches";
import type { Config, ConfigPath } from "../../provider/config/model";
import { encodeSecrets } from "../../provider/config/secrets/encode";
import { generateBundle } from "../../provider/config/secrets/generate";
import { encodeConfig } from "../../provider/config/syntax/encode";
import { loadConfig } from "../../provider/config/syntax/load";
import { configFor, patchedWith } from "../support/configs";
import { describeWithReference, referencePath } from "../support/reference";

const link = (fields: object) => ({
  machine: { network: { interfaces: [{ interface: "eth0", ...fields }] } },
});
const registry = (fields: object) => ({ machine: { registries: { config: { "r.io": fields } } } });
const base64 = (text: string) => Buffer.from(text).toString("base64");

/** Places where people put secrets, each as a patch that puts one there. */
const HIDING_PLACES: ((secret: string) => object)[] = [
  (content) => ({ machine: { files: [{ path: "/var/a", op: "create", content }] } }),
  (value) => ({ machine: { env: { ANYTHING: value } } }),
  (value) => ({ machine: { pods: [{ spec: { containers: [{ args: [value] }] } }] } }),
  (value) => ({ machine: { install: { extraKernelArgs: [`rd.password=${value}`] } } }),
  (value) => ({ machine: { logging: { destinations: [{ endpoint: `tcp://u:${value}@h:1` }] } } }),
  (password) => registry({ auth: { password } }),
  (auth) => registry({ auth: { auth } }),
  (key) => registry({ tls: { clientIdentity: { crt: base64("c"), key: base64(key) } } }),
  (privateKey) => link({ wireguard: { privateKey } }),
  (apiToken) => link({ vlans: [{ vlanId: 2, vip: { ip: "192.0.2.1", hcloud: { apiToken } } }] }),
  (value) => ({ cluster: { inlineManifests: [{ name: "a", contents: `data: ${value}` }] } }),
  (value) => ({ cluster: { extraManifests: [`https://h/a.yaml?ref=main&sig=${value}`] } }),
  (value) => ({ cluster: { extraManifests: [`https://${value}@h/a.yaml`] } }),
  (value) => ({ cluster: { extraManifestHeaders: { Authorization: value } } }),
  (value) => ({ cluster: { apiServer: { env: { A: value } } } }),
  (value) => ({ cluster: { apiServer: { extraArgs: { "oidc-client-secret": value } } } }),
  (value) => document("SideroLinkConfig", { apiUrl: `https://h/?jointoken=${value}` }),
  (uniqueToken) => document("SideroLinkConfig", { uniqueToken }),
  (identityToken) => document("RegistryAuthConfig", { name: "r.io", identityToken }),
  (key) => document("RegistryTLSConfig", { name: "r.io", clientIdentity: { cert: "c", key } }),
  (presharedKey) => document("WireguardConfig", { name: "wg0", peers: [{ presharedKey }] }),
  (value) => document("ExtensionServiceConfig", { name: "a", environment: [`A=${value}`] }),
  (content) => document("ExtensionServiceConfig", { name: "a", configFiles: [{ content }] }),
  (value) => document("EnvironmentConfig", { variables: { A: value } }),
  (contents) => document("EtcFileConfig", { name: "a", contents }),
  (manifest) => document("KubeInlineManifestConfig", { name: "a", manifest }),
  (passphrase) =>
    document("VolumeConfig", {
      name: "STATE",
      encryption: { provider: "luks2", keys: [{ slot: 0, static: { passphrase } }] },
    }),
];

/** All that a user is shown of two configs. */
function shown(a: Config, b: Config, secretPaths: string[] = []) {
  return [
    JSON.stringify([diff(a, b, { secretPaths }), diff(b, a, { secretPaths })]),
    ...[a, b].map((config) => encodeConfig(maskConfig(config, secretPaths))),
    maskText(`refused: ${encodeConfig(a)}${encodeConfig(b)}`, [a, b], secretPaths),
  ].join("\n");
}

describe("masking", () => {
  const base = configFor(13, { machineType: "worker" });

  it("lets no key or token of a bundle through, on any layout", async () => {
    const bundle = await generateBundle("p256");
    const keys = [bundle.talosCa, bundle.kubernetesCa]
      .map(({ issuing }) => issuing.key)
      .concat(bundle.etcdCa.key, bundle.aggregatorCa.key, bundle.serviceAccountKey);
    const secrets = [
      ...Object.values(bundle).filter((value) => typeof value === "string"),
      ...keys.flatMap((key) => [key.split("\n")[1]!, base64(key).slice(60, 100)]),
    ];
    for (const minor of [6, 13, 14]) {
      const text = shown(configFor(minor, { secrets: encodeSecrets(bundle) }), base);
      assert.deepEqual(
        secrets.filter((secret) => text.includes(secret)),
        [],
      );
    }
  });

  it("lets no secret survive, wherever it stands and however it changes", () => {
    const secret = fc.stringMatching(/^Zq[A-Za-z0-9]{10,30}$/);
    for (const place of HIDING_PLACES) {
      fc.assert(
        fc.property(secret, secret, (one, other) => {
          const [a, b] = [one, `${other}x`].map((value) => patchedWith(base, place(value)));
          const text = shown(a!, b!) + shown(base, a!);
          for (const form of [one, other, base64(one), base64(`${other}x`)]) {
            assert.ok(!text.includes(form), `it shows in ${JSON.stringify(place(one))}`);
          }
          assert.ok(diff(a!, b!).length > 0, "the change is still reported");
        }),
        { seed: 4, numRuns: 3 },
      );
    }
  });

  it("shows a secret only as changed", () => {
    const url = (token: string) => ({ cluster: { extraManifests: [`https://h/a?t=${token}`] } });
    const [change] = diff(patchedWith(base, url("a")), patchedWith(base, url("b")));
    assert.deepEqual(change, {
      path: "cluster.extraManifests[0]",
      before: "https://h/a?t=******",
      after: "https://h/a?t=******",
      masked: true,
    });
  });

  it("leaves what is no secret readable", () => {
    const harmless = { nodeLabels: { env: "prod" }, kubelet: { extraArgs: { "max-pods": "9" } } };
    const changes = diff(base, patchedWith(base, { machine: harmless }));
    assert.deepEqual(changes.map(({ after }) => after).sort(), ['"9"', "prod"]);
    const short = patchedWith(base, { machine: { env: { DEBUG: "1" } } });
    assert.equal(maskText("v1.13.1 got 1, not 10", [short]), "v1.13.1 got ******, not 10");
  });

  describe("of what the program marked secret", () => {
    const SECRET = "marked.example";
    const sans = { machine: { certSANs: ["plain", SECRET] } };
    const host = document("StaticHostConfig", { name: "192.0.2.1", hostnames: [SECRET] });
    const cases: Record<string, [patch: unknown, mark: ConfigPath]> = {
      "an item of a list": [sans, [0, "machine", "certSANs", 1]],
      "a whole patch": [sans, [0]],
      "all patches": [sans, []],
      "YAML text": [`${stringify(sans)}---\n${stringify(host)}`, [0]],
      "a file": [{ $file: "a.yaml", $text: stringify(sans) }, [0, "$text"]],
      "a document in a list": [
        [{ debug: true }, host],
        [0, 1, "hostnames", 0],
      ],
      "the key of an item": [link({ interface: SECRET }), [0, "machine", "network"]],
      "a document's name": [document("DummyLinkConfig", { name: SECRET }), [0, "name"]],
      "a JSON 6902 value": [
        [{ op: "add", path: "/machine/certSANs/-", value: SECRET }],
        [0, 0, "value"],
      ],
      "JSON 6902 text": [
        stringify([
          { op: "add", path: "/machine/nodeLabels", value: { "a/7": SECRET, 7: SECRET } },
        ]),
        [0],
      ],
    };

    for (const [name, [patch, mark]] of Object.entries(cases)) {
      it(`holds for ${name}, also when items move`, () => {
        const secretPaths = secretPathsOf([patch], [mark]);
        const ahead = [{ machine: { certSANs: ["x", "y"] } }, link({ interface: "eth9" })];
        const [wanted, live] = [patchedWith(base, patch), patchedWith(base, ...ahead, patch)];
        assert.ok(shown(base, wanted).includes(SECRET), "unmarked, it shows");
        const text = shown(base, wanted, secretPaths) + shown(base, live, secretPaths);
        assert.ok(!text.includes(SECRET));
      });
    }

    it("follows a secret that JSON 6902 copies", () => {
      const copy = [{ op: "copy", from: "/machine/token", path: "/machine/certSANs/0" }];
      assert.deepEqual(secretPathsOf([copy], []), ["machine.certSANs"]);
    });

    it("covers no more than was marked", () => {
      const patches = [{ machine: { nodeLabels: { a: "1", b: "2" } } }, sans];
      const marks = [["secrets"], ["nodes", 2, "patches", 0, "machine", "nodeLabels", "b"]];
      const pathsFor = (node: number) =>
        secretPathsOf(patches, marksUnder(marks, ["nodes", node, "patches"]));
      assert.deepEqual([pathsFor(1), pathsFor(2)], [[], ["machine.nodeLabels.b"]]);
    });
  });
});

describeWithReference("masking, against Talos's redacted documents", () => {
  const folder = referencePath("talos/documents");
  const read = (file: string) => readFileSync(`${folder}/${file}`, "utf8");
  const files = readdirSync(folder, { recursive: true, encoding: "utf8" });

  for (const file of files.filter((name) => name.includes("_redacted"))) {
    it(file, () => {
      // The samples beside these differ in more than their secrets, so we fill one in ourselves.
      const filledWith = (text: string) => loadConfig(read(file).replaceAll("REDACTED", text));
      assert.deepEqual(maskConfig(filledWith("c2VjcmV0")), filledWith("'******'"));
    });
  }
});
