import assert from "node:assert/strict";
import type { Config } from "../../provider/config/model";
import { applyPatches } from "../../provider/config/patching/apply";
import { loadPatch, type PatchInput } from "../../provider/config/patching/patch";
import { ConfigError, formatProblem } from "../../provider/config/problems";
import { loadConfig } from "../../provider/config/syntax/load";

export function loadPatches(inputs: readonly PatchInput[], options = {}) {
  return inputs.map((input, index) => loadPatch(input, `patches[${index}]`, options));
}

export function patched(base: Config | string, ...inputs: PatchInput[]): Config {
  return applyPatches(typeof base === "string" ? loadConfig(base) : base, loadPatches(inputs));
}

/** The problems that `action` is refused with, each as the line that a user reads. */
export function refusal(action: () => unknown): string[] {
  try {
    action();
  } catch (error) {
    if (error instanceof ConfigError) {
      return error.problems.map(formatProblem);
    }
    throw error;
  }
  return assert.fail("It was accepted.");
}

/** The text of a document of a kind, from a flow map's contents. */
export function documentOf(kind: string, fields: string = ""): string {
  return `{apiVersion: v1alpha1, kind: ${kind}, ${fields}}`;
}
