import assert from "node:assert/strict";
import { isDeepStrictEqual } from "node:util";
import fc from "fast-check";
import { parseAllDocuments, stringify } from "yaml";
import { diff } from "../../provider/config/changes/diff";
import { document } from "../../provider/config/generation/patches";
import { diffConfigs } from "../../sdk/config";
import { configFor, patchedWith, yamlFor } from "../support/configs";

describe("diff", () => {
  const base = configFor(13);
  const lines = (before: unknown, after: unknown) =>
    diff(patchedWith(base, before), patchedWith(base, after)).map(
      ({ path, before = "-", after = "-", note }) =>
        `${path}: ${before} > ${after}${note ? ` (${note})` : ""}`,
    );

  it("finds nothing in a config that another tool wrote out again", () => {
    const yaml = yamlFor(14);
    const rewritten = parseAllDocuments(yaml)
      .map((parsed) => parsed.toJS())
      .sort((a, b) => String(a.kind).localeCompare(String(b.kind)))
      .map((value) => stringify(value, { sortMapEntries: true }).replace("168h0m0s", "168h"));
    assert.deepEqual(diffConfigs(yaml, `# edited\n${rewritten.join("---\n")}`), []);
  });

  it("gives each changed, added and removed field", () => {
    assert.deepEqual(
      lines(
        { machine: { nodeLabels: { rack: "r1" } } },
        { machine: { install: { disk: "/dev/vda" }, sysctls: { "vm.swappiness": "10" } } },
      ).sort(),
      [
        "machine.install.disk: /dev/sda > /dev/vda",
        "machine.nodeLabels.rack: r1 > -",
        'machine.sysctls["vm.swappiness"]: - > "10"',
      ],
    );
  });

  it("shows one insertion into a list as one line", () => {
    const sans = (...certSANs: string[]) => ({ machine: { certSANs } });
    assert.deepEqual(lines(sans("b", "c"), sans("192.0.2.1", "b", "c")), [
      "machine.certSANs[0]: - > 192.0.2.1",
    ]);
    assert.deepEqual(lines(sans("a", "b"), sans("a", "c")), ["machine.certSANs[1]: b > c"]);
    assert.deepEqual(lines(sans("a", "b"), sans("b", "a")), [
      "machine.certSANs: [a, b] > [b, a] (the order changes)",
    ]);
  });

  it("follows the items of a keyed list by their key", () => {
    const links = (...interfaces: object[]) => ({ machine: { network: { interfaces } } });
    assert.deepEqual(
      lines(
        links({ interface: "eth1", mtu: 1500 }),
        links({ interface: "eth0", dhcp: true }, { interface: "eth1", mtu: 9000 }),
      ),
      [
        "machine.network.interfaces[interface=eth0]: - > {interface: eth0, dhcp: true}",
        "machine.network.interfaces[interface=eth1].mtu: 1500 > 9000",
      ],
    );
  });

  it("spells out a new document, and hides the secret in it", () => {
    const vip = document("HCloudVIPConfig", { name: "192.0.2.5", link: "eth0", apiToken: "t0ps" });
    assert.deepEqual(lines({}, vip), [
      "HCloudVIPConfig/192.0.2.5.link: - > eth0",
      "HCloudVIPConfig/192.0.2.5.apiToken: - > ******",
    ]);
    assert.deepEqual(lines(document("DummyLinkConfig", { name: "d0" }), {}), [
      "DummyLinkConfig/d0: {} > -",
    ]);
  });

  it("sees the order of authorizers, which decides who is asked first", () => {
    const config = configFor(14);
    const [legacy, ...others] = config.documents;
    const changes = diff(config, { documents: [legacy!, ...others.reverse()] });
    assert.deepEqual(
      changes.map(({ path }) => path),
      ["KubeAuthorizerConfig"],
    );
  });

  it("shortens long values to where they differ, on one line", () => {
    const note = (middle: string) => ({
      machine: { nodeAnnotations: { note: `${"x\n".repeat(500)}${middle}${"y".repeat(500)}` } },
    });
    const [line] = lines(note("old"), note("new\u202e"));
    assert.match(line!, /^machine.nodeAnnotations.note: ….*oldy+… > ….*new\\u\{202e\}y+…$/);
    assert.ok(line!.length < 300);
  });

  it("names the objects that change in an inline manifest, and nothing in them", () => {
    const object = (kind: string, name: string, value: string) =>
      `kind: ${kind}\nmetadata: { name: ${name}, namespace: demo }\ndata: { a: ${value} }\n`;
    const manifest = (...objects: string[]) => ({
      cluster: { inlineManifests: [{ name: "app", contents: objects.join("---\n") }] },
    });
    const kept = object("Service", "web", "1");
    assert.deepEqual(
      lines(
        manifest(kept, object("Secret", "login", "hunter2"), object("Job", "old", "1")),
        manifest(object("Secret", "login", "hunter3"), `# kept\n${kept}`, object("Pod", "p", "1")),
      ),
      [
        "cluster.inlineManifests[name=app].contents: ****** > ****** " +
          "(adds Pod demo/p; changes Secret demo/login; removes Job demo/old)",
      ],
    );
    assert.match(lines(manifest(kept), manifest(kept, "a: [hunter2"))[0]!, /\(adds text that does/);
  });

  it("is empty exactly when the meaning is equal, and no line hides its difference", () => {
    // Few keys and values, so that near misses and equal pairs are common.
    const { value } = fc.letrec((tie) => ({
      value: fc.oneof(
        { maxDepth: 3 },
        fc.constantFrom("a", "1", "", "true", 1, true, null, "x".repeat(200), "x".repeat(201)),
        fc.array(tie("value"), { maxLength: 3 }),
        fc.dictionary(fc.constantFrom("name", "a", "token"), tie("value"), {
          noNullPrototype: true,
        }),
      ),
    }));
    const pair = fc.oneof(
      fc.tuple(value, value),
      value.map((one) => [one, structuredClone(one)]),
      fc.array(value, { maxLength: 4 }).map((list) => [list, list.toReversed()]),
    );
    const configOf = (extraConfig: unknown) =>
      ({ documents: [{ machine: { kubelet: { extraConfig } } }] }) as never;
    fc.assert(
      fc.property(pair, ([before, after]) => {
        const changes = diff(configOf(before), configOf(after));
        assert.equal(changes.length === 0, isDeepStrictEqual(before, after));
        assert.ok(changes.every((change) => change.masked || change.before !== change.after));
      }),
      { seed: 4, numRuns: 2000 },
    );
  });
});
