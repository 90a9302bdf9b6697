import { execFile } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { ensureTalosctl, TALOSCTL_VERSION } from "../../../tools/toolchain/talosctl";

export const TALOS_VERSION = `v${TALOSCTL_VERSION}`;
export const MINOR = Number(TALOSCTL_VERSION.split(".")[1]);
const TIMEOUT_MS = 60_000;

export interface Outcome {
  readonly ok: boolean;
  readonly stdout: string;
  readonly stderr: string;
}

/** The real `talosctl`, in a folder that is also its home, so it finds no talosconfig of the user's. */
export class Talosctl {
  private program = "";
  private folder = "";
  private files = 0;

  async open() {
    this.program = await ensureTalosctl();
    this.folder = mkdtempSync(join(tmpdir(), "talospan-talosctl-"));
  }

  close() {
    rmSync(this.folder, { recursive: true, force: true });
  }

  /** Writes a new file, and answers with its name. */
  file(text: string) {
    const name = `${this.files++}.yaml`;
    writeFileSync(join(this.folder, name), text);
    return name;
  }

  read(name: string) {
    return readFileSync(join(this.folder, name));
  }

  attempt(...args: string[]): Promise<Outcome> {
    const options = { cwd: this.folder, env: { HOME: this.folder }, timeout: TIMEOUT_MS };
    return new Promise((resolve) => {
      execFile(this.program, args, options, (error, stdout, stderr) =>
        resolve({ ok: !error, stdout, stderr }),
      );
    });
  }

  /** Runs a command that must succeed, and answers with what it printed. */
  async run(...args: string[]) {
    const { ok, stdout, stderr } = await this.attempt(...args);
    if (!ok) {
      throw new Error(`talosctl ${args.join(" ")} failed.\n${stdout}${stderr}`);
    }
    return stdout;
  }

  validate(config: string, mode: string, ...flags: string[]) {
    return this.attempt("validate", "--config", this.file(config), "--mode", mode, ...flags);
  }

  /** The patched config is `stdout`, without the line break that talosctl adds to it. */
  async patch(config: string, patches: readonly string[]): Promise<Outcome> {
    const flags = patches.map((patch) => `--patch=@${this.file(patch)}`);
    const outcome = await this.attempt("machineconfig", "patch", this.file(config), ...flags);
    return { ...outcome, stdout: outcome.stdout.slice(0, -1) };
  }
}

export function useTalosctl() {
  const talosctl = new Talosctl();
  before(function () {
    this.timeout(10 * 60_000);
    return talosctl.open();
  });
  after(() => talosctl.close());
  return talosctl;
}
