// Lays out a Pulumi project in a temporary folder, as a user's would be.
import { cpSync, mkdirSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { symlinkSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { transformSync } from "esbuild";
import { parseDocument } from "yaml";
import { ROOT } from "./root";

export function copyProject(from: string, to: string): void {
  cpSync(from, to, { recursive: true, filter: (path) => basename(path) !== "node_modules" });
}

export function writeFiles(folder: string, files: Record<string, string | Uint8Array>): void {
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content);
  }
}

/** Sets plain values in a stack's config file, which is quicker than asking Pulumi to. */
export function writeConfig(folder: string, stack: string, values: Record<string, unknown>): void {
  const project = parseDocument(readFileSync(join(folder, "Pulumi.yaml"), "utf8")).get("name");
  const path = join(folder, `Pulumi.${stack}.yaml`);
  const settings = parseDocument(readFileSync(path, "utf8"));
  for (const [key, value] of Object.entries(values)) {
    settings.setIn(["config", key.includes(":") ? key : `${project}:${key}`], value);
  }
  writeFileSync(path, settings.toString());
}

/** Lets programs below `folder` import this clone's build and the Pulumi packages. */
export function linkPackages(folder: string): void {
  const modules = join(folder, "node_modules");
  mkdirSync(modules, { recursive: true });
  symlinkSync(ROOT, join(modules, "pulumi-talospan"));
  for (const name of ["@pulumi", "@types", "typescript", "yaml"]) {
    symlinkSync(join(ROOT, "node_modules", name), join(modules, name));
  }
}

/** Turns a TypeScript project into JavaScript, which saves Pulumi a compiler start in each command. */
export function transpile(folder: string): void {
  const manifestPath = join(folder, "Pulumi.yaml");
  const manifest = parseDocument(readFileSync(manifestPath, "utf8"));
  if (![manifest.get("runtime"), manifest.getIn(["runtime", "name"])].includes("nodejs")) {
    return;
  }
  manifest.set("runtime", { name: "nodejs", options: { typescript: false } });
  writeFileSync(manifestPath, manifest.toString().replace(/^(main: .*)\.ts$/m, "$1.js"));

  for (const file of readdirSync(folder, { recursive: true, encoding: "utf8" })) {
    const path = join(folder, file);
    if (file.endsWith(".ts")) {
      const options = { loader: "ts", format: "cjs", sourcefile: file } as const;
      const { code } = transformSync(readFileSync(path, "utf8"), options);
      writeFileSync(path.replace(/\.ts$/, ".js"), code);
      rmSync(path);
    } else if (file === "package.json") {
      writeFileSync(path, readFileSync(path, "utf8").replace(/("main": ".*)\.ts"/, '$1.js"'));
    }
  }
}
