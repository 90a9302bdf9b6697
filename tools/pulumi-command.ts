import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";

export interface Result {
  /** `null` when a signal ended it. */
  readonly code: number | null;
  readonly stdout: string;
  /** Both streams, in the order of arrival. */
  readonly output: string;
}

/** A running `pulumi` command. It never blocks, so a sandbox in this process can answer it. */
export class PulumiCommand {
  readonly process: ChildProcess;
  readonly done: Promise<Result>;
  /** All that it has printed so far. */
  output = "";

  constructor(
    command: string,
    args: readonly string[],
    cwd: string,
    env: NodeJS.ProcessEnv,
    detached: boolean = false,
  ) {
    this.process = spawn(command, args, { cwd, env, detached, stdio: ["ignore", "pipe", "pipe"] });
    let stdout = "";
    this.process.stdout!.setEncoding("utf8").on("data", (text: string) => {
      stdout += text;
      this.output += text;
    });
    this.process.stderr!.setEncoding("utf8").on("data", (text: string) => (this.output += text));
    this.done = once(this.process, "close").then(([code]) => ({
      code: code as number | null,
      stdout,
      output: this.output,
    }));
  }

  /** Resolves once the output matches, and rejects if the command ends first. */
  async printed(pattern: RegExp): Promise<void> {
    let hasEnded = false;
    const ended = this.done.then(() => (hasEnded = true));
    while (!pattern.test(this.output)) {
      if (hasEnded) {
        throw new Error(`pulumi ended without printing ${pattern}:\n${this.output}`);
      }
      await Promise.race([ended, once(this.process.stdout!, "data")]);
    }
  }

  /** `SIGINT` is a user's Ctrl-C; `SIGKILL` is a crash, after which the stack needs `unlock`. */
  kill(signal: NodeJS.Signals = "SIGKILL"): Promise<Result> {
    this.process.kill(signal);
    return this.done;
  }
}
