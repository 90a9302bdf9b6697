import { execFile } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { homedir, tmpdir } from "node:os";
import { delimiter, join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { shellQuote } from "../../provider/base/shell";
import { installHcloudStandIn } from "../../sandbox";
import { installPlugin } from "../install-plugin";

/** A project may have a real stack called `sandbox`, whose settings name real machines. */
export const STACK = "talospan-sandbox";
const STACK_INIT_TIMEOUT_MS = 60_000;

/** A Pulumi backend and home that are thrown away with the sandbox, so your own stay untouched. */
export class Workspace {
  readonly env: Record<string, string>;
  private readonly root = mkdtempSync(join(tmpdir(), "talospan-sandbox-"));
  private readonly leftovers = [this.root];
  private readonly commands = join(this.root, "bin");
  /** Where a clone's `npm run` tasks keep the Pulumi CLI that they fetched or built. */
  private readonly tools = join(
    process.env.XDG_CACHE_HOME || join(homedir(), ".cache"),
    "talospan/tools/bin",
  );

  constructor(sandboxEnv: Record<string, string>) {
    const [state, home] = [join(this.root, "state"), join(this.root, "home")];
    this.env = {
      ...sandboxEnv,
      PULUMI_HOME: home,
      PULUMI_BACKEND_URL: pathToFileURL(state).href,
      // Always the same, so that a stack's settings file from an earlier sandbox still opens.
      PULUMI_CONFIG_PASSPHRASE: "throwaway",
      PULUMI_SKIP_UPDATE_CHECK: "true",
    };
    mkdirSync(state);
    mkdirSync(this.commands);
    const talospan = [process.execPath, ...process.execArgv, require.resolve("../main")];
    const script = `#!/bin/sh\nexec ${talospan.map(shellQuote).join(" ")} "$@"\n`;
    writeFileSync(join(this.commands, "talospan"), script, { mode: 0o755 });
    installPlugin(home, require.resolve("../plugin"));
    if (isInstalled("@pulumi/hcloud")) {
      installHcloudStandIn(home);
    }
  }

  /** Shell commands that set everything. */
  get exports(): string {
    const lines = Object.entries(this.env).map(
      ([name, value]) => `export ${name}=${shellQuote(value)}`,
    );
    const path = `${shellQuote(this.commands)}:"$PATH":${shellQuote(this.tools)}`;
    return [...lines, `export PATH=${path}`, ""].join("\n");
  }

  /** Returns the path of a file that holds `exports`. */
  saveExports(): string {
    const path = join(this.root, "env.sh");
    writeFileSync(path, this.exports);
    return path;
  }

  /** Makes and selects a stack for the project in this folder. Resolves with whether it could. */
  async createStack(): Promise<boolean> {
    const settings = resolve(`Pulumi.${STACK}.yaml`);
    if (!existsSync("Pulumi.yaml")) {
      return false;
    }
    if (!existsSync(settings)) {
      this.leftovers.push(settings);
    }
    const env = {
      ...process.env,
      ...this.env,
      PATH: `${process.env.PATH}${delimiter}${this.tools}`,
    };
    const args = ["stack", "init", STACK, "--non-interactive"];
    return promisify(execFile)("pulumi", args, { env, timeout: STACK_INIT_TIMEOUT_MS }).then(
      () => true,
      () => false,
    );
  }

  remove(): void {
    this.leftovers.forEach((path) => rmSync(path, { recursive: true, force: true }));
  }
}

function isInstalled(name: string): boolean {
  try {
    return Boolean(require.resolve(`${name}/package.json`));
  } catch {
    return false;
  }
}
