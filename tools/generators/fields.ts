import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "yaml";
import type { StoredTable } from "../../provider/config/fields/notation";
import { buildTable } from "../fields/build";
import { REFERENCE_DIRECTORY } from "../reference-data";
import { ROOT } from "../root";

export const needsReference = true;

/** Makes the table of config fields from Talos's schemas and our corrections. */
export async function generate(): Promise<Record<string, string>> {
  const talos = join(REFERENCE_DIRECTORY, "talos");
  const schemas = readdirSync(join(talos, "schemas"))
    .map((file) => Number(/^v1\.(\d+)\.json$/.exec(file)?.[1]))
    .filter(Number.isInteger)
    .sort((a, b) => a - b)
    .map((minor) => ({ minor, schema: JSON.parse(read(talos, `schemas/v1.${minor}.json`)) }));
  const table = buildTable({
    shapes: JSON.parse(read(talos, "shapes-v1.13.9.json")),
    shapesMinor: 13,
    schemas,
    corrections: parse(read(ROOT, "tools/fields/corrections.yaml")),
  });
  return { "provider/config/fields/generated/table.json": print(table) };
}

function read(directory: string, file: string): string {
  return readFileSync(join(directory, file), "utf8");
}

/** One object a line, in name order, so that a new release is a short diff. */
function print({ newest, kinds, enums, objects }: StoredTable): string {
  const sections = Object.entries({ kinds, enums, objects }).map(([section, entries]) => {
    const lines = Object.entries(entries).map(
      ([name, value]) => `    "${name}": ${JSON.stringify(value)}`,
    );
    return `  "${section}": {\n${lines.sort().join(",\n")}\n  }`;
  });
  return `{\n  "newest": ${newest},\n${sections.join(",\n")}\n}\n`;
}
