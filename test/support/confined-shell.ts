import { execFile } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { shellQuote } from "../../provider/base/shell";
import type { RescueResult } from "../../sandbox/hetzner/rescue";
import { readDiskImage } from "../../sandbox/image-factory/disk-image";

const REAL_TOOLS = ["bash", "wget", "xz", "dd"];

export const hasRescueTools = REAL_TOOLS.every(locate);

/**
 * Runs a rescue system's commands for real, with a file for its disk, and cannot reach a device.
 *
 * A restricted bash starts only what is on its PATH, and can neither change that nor redirect
 * output. The PATH is one folder of wrappers. Each takes one exact list of arguments, and calls
 * the real tool with arguments of its own. No real `blkdiscard` or `shutdown` is ever named.
 */
export class ConfinedShell {
  readonly folder = mkdtempSync(join(tmpdir(), "talospan-rescue-"));
  readonly disk = join(this.folder, "disk");
  private readonly bin = join(this.folder, "bin");

  constructor(factoryUrl: string) {
    const [bash, wget, xz, dd] = REAL_TOOLS.map((tool) => shellQuote(locate(tool)!));
    const disk = shellQuote(this.disk);
    mkdirSync(this.bin);
    writeFileSync(this.disk, "the placeholder system\n".repeat(1000));
    this.wrap("bash", '"-c "*', `exec ${bash} --restricted --noprofile --norc -c "$2"`);
    this.wrap("blkdiscard", '"--force /dev/sda"', `: > ${disk}`);
    this.wrap(
      "wget",
      `${shellQuote(`--no-verbose -O - -- ${factoryUrl}/`)}*`,
      `[ $# = 5 ] && exec ${wget} --no-config --no-proxy --no-hsts --no-verbose -O - -- "$5"`,
    );
    this.wrap("xz", "-dc", `exec ${xz} -dc`);
    this.wrap("dd", '"of=/dev/sda bs=4M"', `exec ${dd} of=${disk} bs=4M conv=notrunc`);
    this.wrap("sync", '""', ":");
  }

  readonly run = (command: string) =>
    new Promise<RescueResult>((resolve) => {
      const options = { cwd: this.folder, env: { PATH: this.bin } };
      execFile(join(this.bin, "bash"), ["-c", command], options, (error, _stdout, stderr) => {
        const exitCode = error ? Number(error.code ?? 1) : 0;
        resolve({ exitCode, stderr, disk: readDiskImage(readFileSync(this.disk)) });
      });
    });

  remove() {
    rmSync(this.folder, { recursive: true });
  }

  private wrap(name: string, allowedArguments: string, action: string) {
    const refuse = `echo "${name}: arguments not allowed" >&2; exit 126`;
    const script = `#!/bin/sh\ncase "$*" in\n${allowedArguments}) ${action};;\n*) ${refuse};;\nesac\n`;
    writeFileSync(join(this.bin, name), script, { mode: 0o755 });
  }
}

function locate(tool: string) {
  const folders = process.env.PATH?.split(delimiter) ?? [];
  return folders.map((folder) => join(folder, tool)).find((path) => existsSync(path));
}
