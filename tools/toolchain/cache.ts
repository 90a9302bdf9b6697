import { accessSync, constants, existsSync, mkdirSync, mkdtempSync } from "node:fs";
import { readdirSync, renameSync, rmSync } from "node:fs";
import { homedir } from "node:os";
import { delimiter, join } from "node:path";
import { formatDuration } from "../../provider/base/duration";

const PROGRESS_INTERVAL_MS = 30_000;

/** Where fetched and built programs are kept, for all clones. */
export class ToolCache {
  readonly bin: string;
  private readonly work: string;

  constructor(
    readonly env: NodeJS.ProcessEnv = process.env,
    readonly say: (message: string) => void = console.error,
  ) {
    const root = join(env.XDG_CACHE_HOME || join(homedir(), ".cache"), "talospan", "tools");
    this.bin = join(root, "bin");
    this.work = join(root, "work");
  }

  has(name: string): boolean {
    return existsSync(join(this.bin, name));
  }

  /** The program's path, if it is on `PATH`. */
  onPath(name: string): string | undefined {
    const folders = (this.env.PATH ?? "").split(delimiter).filter(Boolean);
    return folders.map((folder) => join(folder, name)).find(isExecutable);
  }

  /**
   * Has `make` produce files in a folder of its own, and moves those that it names into `bin`, in
   * that order. A file arrives whole or not at all, so runs may overlap or be interrupted.
   */
  async install(make: (folder: string) => Promise<string[]>): Promise<void> {
    mkdirSync(this.bin, { recursive: true });
    mkdirSync(this.work, { recursive: true });
    this.sweep();
    const folder = mkdtempSync(join(this.work, `${process.pid}-`));
    try {
      for (const file of await make(folder)) {
        renameSync(join(folder, file), join(this.bin, file));
      }
    } finally {
      rmSync(folder, { recursive: true, force: true });
    }
  }

  /** Says what is happening and how long it should take, and keeps showing that it is alive. */
  async announce<T>(what: string, takes: string, work: () => Promise<T>): Promise<T> {
    const started = Date.now();
    const elapsed = (): string => formatDuration(Date.now() - started);
    this.say(`${what}. This happens once, and takes about ${takes}...`);
    const progress = setInterval(() => this.say(`  ${elapsed()} so far`), PROGRESS_INTERVAL_MS);
    try {
      const result = await work();
      this.say(`  done in ${elapsed()}`);
      return result;
    } finally {
      clearInterval(progress);
    }
  }

  /** Removes what interrupted runs left behind. */
  private sweep(): void {
    for (const folder of readdirSync(this.work)) {
      if (!isRunning(parseInt(folder, 10))) {
        rmSync(join(this.work, folder), { recursive: true, force: true });
      }
    }
  }
}

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "EPERM";
  }
}
