import assert from "node:assert/strict";
import { applyPatches } from "../../provider/config/patching/apply";
import { loadPatch } from "../../provider/config/patching/patch";
import { loadConfig } from "../../provider/config/syntax/load";
import { validate, type ValidationOptions } from "../../provider/config/validation/validate";

export const KEY = Buffer.alloc(32, 7).toString("base64");

/** The least that every Talos version accepts. Nothing parses the keys of this document. */
export const CONTROL_PLANE = `
version: v1alpha1
machine:
  type: controlplane
  ca: { crt: Y3J0, key: a2V5 }
  install: { disk: /dev/sda }
cluster:
  controlPlane: { endpoint: "https://cluster.example:6443" }
`;

export const WORKER = CONTROL_PLANE.replace("controlplane", "worker").replace("a2V5", '""');

export interface Setting extends Partial<ValidationOptions> {
  base?: string;
}

/** A patch, then the paths of its errors and, after "warn ", of its warnings. */
export type Case = [patch: string, ...findings: string[]];

/** A document of a kind, with its fields in YAML's flow style. */
export function doc(kind: string, fields = "") {
  return `---\n{ apiVersion: v1alpha1, kind: ${kind}, ${fields} }\n`;
}

export function patched(base: string, ...patches: string[]) {
  return applyPatches(
    loadConfig(base),
    patches.map((patch, index) => loadPatch(patch, `patches[${index}]`, {})),
  );
}

export function problemsOf(patch: string, { base = CONTROL_PLANE, ...options }: Setting = {}) {
  return validate(patched(base, patch), { talosVersion: "v1.14.0", ...options });
}

export function findingsOf(patch: string, setting?: Setting) {
  return problemsOf(patch, setting)
    .map(({ severity, path }) => (severity === "error" ? path : `warn ${path}`))
    .sort();
}

/** A test for each case, which must give exactly its findings. They are written after `prefix`. */
export function cases(prefix: string, table: Case[], setting?: Setting) {
  for (const [patch, ...findings] of table) {
    const verb = findings.length === 0 ? "accepts" : "faults";
    it(`${verb} ${patch.replace(/---|apiVersion: v1alpha1,|\n/g, "").slice(0, 150)}`, () => {
      const expected = findings.map((finding) => finding.replace(/^(warn )?/, `$1${prefix}`));
      assert.deepEqual(findingsOf(patch, setting), expected.sort());
    });
  }
}

/** As `cases`, where each case gives the fields of one document. `id` is such as `LinkConfig/eth0`. */
export function documentCases(id: string, table: Case[], setting?: Setting) {
  const [kind = "", name] = id.split(/\/(.*)/);
  const named = name === undefined ? "" : `name: "${name}", `;
  cases(
    id,
    table.map(([fields, ...findings]) => [doc(kind, named + fields), ...findings]),
    setting,
  );
}
