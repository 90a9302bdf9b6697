import { readdirSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { execute } from "./process";
import { ROOT } from "./root";

const SOURCES = ["provider", "sdk", "cli", "sandbox"];
const STAMP = join(ROOT, "dist", ".built");

/** Builds `dist/`, which is what Pulumi programs import, unless it is newer than all source. */
export async function ensureBuilt(): Promise<void> {
  const builtAt = statSync(STAMP, { throwIfNoEntry: false })?.mtimeMs ?? 0;
  const isStale = SOURCES.some((folder) =>
    readdirSync(join(ROOT, folder), { recursive: true, encoding: "utf8" }).some(
      (file) => statSync(join(ROOT, folder, file)).mtimeMs > builtAt,
    ),
  );
  if (isStale) {
    console.error("Building the package, which takes up to a minute...");
    // Checking types takes most of the time, and `npm run typecheck` does that.
    const tsc = [require.resolve("typescript/bin/tsc"), "--noCheck"];
    await execute(process.execPath, tsc, { cwd: ROOT });
    writeFileSync(STAMP, "");
  }
}
