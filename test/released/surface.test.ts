import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { Command } from "commander";
import ts from "typescript";
import { parse } from "yaml";
import { createProgram } from "../../cli/program";
import manifest from "../../package.json";
import { ROOT } from "../../tools/root";

const promised = parse(readFileSync(join(__dirname, "surface.yaml"), "utf8"));

/** By entry, the names that it exports, types too. */
function exportedNames() {
  const entries = Object.entries(manifest.exports).flatMap(([entry, target]) =>
    typeof target === "string"
      ? []
      : { entry, file: join(ROOT, target.default.replace(/^\.\/dist\/(.*)js$/, "$1ts")) },
  );
  // Names need no other file but those behind an `export *`, which keeps this quick.
  const starred = ["sdk/generated/types.ts", "sandbox/options.ts"].map((file) => join(ROOT, file));
  const files = [...entries.map(({ file }) => file), ...starred];
  const program = ts.createProgram(files, { noResolve: true, noLib: true, types: [] });
  const checker = program.getTypeChecker();
  return Object.fromEntries(
    entries.map(({ entry, file }) => {
      const symbols = checker.getExportsOfModule(
        checker.getSymbolAtLocation(program.getSourceFile(file)),
      );
      return [entry, symbols.map(({ name }) => name).sort()];
    }),
  );
}

function usagesOf(command: Command, prefix = ""): string[] {
  const name = prefix + command.name();
  const args = command.registeredArguments.map((argument) =>
    argument.required ? `<${argument.name()}>` : `[${argument.name()}]`,
  );
  return [
    [name, ...args, ...command.options.map(({ flags }) => flags)].join(" "),
    ...command.commands.flatMap((child) => usagesOf(child, `${name} `)),
  ];
}

describe("what a release promises to keep", () => {
  it("is these paths and programs", () => {
    assert.deepEqual(Object.keys(manifest.exports), promised.paths);
    assert.deepEqual(Object.keys(manifest.bin), promised.programs);
  });

  it("is these exports", () => {
    assert.deepEqual(exportedNames(), promised.exports);
  });

  it("is these commands and flags", () => {
    assert.deepEqual(usagesOf(createProgram()), promised.commands);
  });
});
