import assert from "node:assert/strict";
import { join } from "node:path";
import ts from "typescript";

const GOOD = join(__dirname, "samples/good-patches.ts");
const SAMPLE = join(__dirname, "samples/in-memory.ts");
const IMPORTS =
  'import * as pulumi from "@pulumi/pulumi"; import type { Patches } from "../../../sdk/patch"; ' +
  'import type { PlainPatch } from "../../../sdk/plain-patch";';

const MISTAKES = [
  `{ machin: {} }`,
  `{ machine: { kubelet: { nodeIp: {} } } }`,
  `{ machine: { kubelet: { image: "a", nodeIP: { validSubnets: [], subnets: [] } } } }`,
  `{ machine: { network: { interfaces: [{ interface: "eth0", dchp: true }] } } }`,
  `{ machine: { registries: { mirrors: { "ghcr.io": { endpoints: [], override: true } } } } }`,
  `{ machine: { certSANs: "a" } }`,
  `{ machine: { install: { wipe: pulumi.output("yes") } } }`,
  `{ machine: { install: { $patch: "remove" } } }`,
  `{ apiVersion: "v1alpha1", kind: "HostNameConfig" }`,
  `{ kind: "HostnameConfig", hostname: "a" }`,
  `{ apiVersion: "v1alpha1", kind: "HostnameConfig", auto: "sometimes" }`,
  `{ apiVersion: "v1alpha1", kind: "HostnameConfig", mtu: 1500 }`,
  `{ apiVersion: "v1alpha1", kind: "LinkConfig", mtu: 1500 }`,
  `{ apiVersion: "v1alpha1", kind: "KubeAPIServerConfig", certSANs: [] }`,
  `[{ op: "append", path: "/a", value: 1 }]`,
  `[{ op: "move", path: "/a" }]`,
];

const LINES = [
  ...MISTAKES.map((patch, index) => `export const p${index}: Patches = [${patch}];`),
  `export const plain: PlainPatch = { machine: { install: { disk: pulumi.output("a") } } };`,
];
const TO_COMPLETE = `export const typing: Patches = [{ machine: { kubelet: { /*here*/ } } }];`;

describe("the types of patches", function () {
  this.timeout(120_000);
  const text = [IMPORTS, ...LINES, TO_COMPLETE].join("\n");
  const read = (file) => (file === SAMPLE ? text : ts.sys.readFile(file));
  let service;

  before(() => {
    service = ts.createLanguageService({
      getCompilationSettings: () => ({ strict: true, module: ts.ModuleKind.Node20, types: [] }),
      getScriptFileNames: () => [GOOD, SAMPLE],
      getScriptVersion: () => "1",
      getScriptSnapshot: (file) => ts.ScriptSnapshot.fromString(read(file) ?? ""),
      getCurrentDirectory: () => __dirname,
      getDefaultLibFileName: ts.getDefaultLibFilePath,
      fileExists: (file) => file === SAMPLE || ts.sys.fileExists(file),
      readFile: read,
    });
  });
  after(() => service.dispose());

  it("accept every form of patch", () => {
    const errors = service.getSemanticDiagnostics(GOOD);
    assert.deepEqual(
      errors.map((error) => ts.flattenDiagnosticMessageText(error.messageText, "\n")),
      [],
    );
  });

  it("refuse each mistake, and nothing else", () => {
    const lines = text.split("\n");
    const refused = service
      .getSemanticDiagnostics(SAMPLE)
      .map((error) => lines[error.file.getLineAndCharacterOfPosition(error.start).line]);
    assert.deepEqual([...new Set(refused)], LINES);
  });

  it("complete the fields of machine.kubelet", () => {
    const { entries } = service.getCompletionsAtPosition(SAMPLE, text.indexOf("/*here*/"), {});
    const names = entries.map((entry) => entry.name);
    assert.ok(names.includes("nodeIP") && names.includes("extraArgs"), names.join());
    assert.ok(!names.includes("install"));
  });
});
