import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { extname, join } from "node:path";
import { shellQuote } from "../../../provider/base/shell";

/** The plugin version that the installed `@pulumi/hcloud` asks the engine for. */
export function hcloudVersion(): string {
  const manifest = readFileSync(require.resolve("@pulumi/hcloud/package.json"), "utf8");
  return (JSON.parse(manifest) as { version: string }).version;
}

/**
 * Installs the stand-in for the `hcloud` plugin into a Pulumi home. Give it a home of the
 * sandbox's own: in your real one it would take the real plugin's place.
 */
export function installHcloudStandIn(pulumiHome: string): void {
  const folder = join(pulumiHome, "plugins", `resource-hcloud-v${hcloudVersion()}`);
  const extension = extname(__filename);
  const loader = extension === ".ts" ? ["--require", require.resolve("tsx/cjs")] : [];
  const command = [process.execPath, ...loader, join(__dirname, `main${extension}`)];
  const script = `#!/bin/sh\nexec ${command.map(shellQuote).join(" ")} "$@"\n`;
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, "pulumi-resource-hcloud"), script, { mode: 0o755 });
}
