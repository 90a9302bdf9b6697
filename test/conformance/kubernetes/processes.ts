import { spawn, type ChildProcess } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createServer, type AddressInfo } from "node:net";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";

const LOG_TAIL = 4000;

export type Flags = Record<string, string | number>;

/** Programs that run in one temporary folder, and end together. */
export class Processes {
  private readonly folder = mkdtempSync(join(tmpdir(), "talospan-kubernetes-"));
  private readonly started: { child: ChildProcess; closed: Promise<unknown>; log: string }[] = [];

  write(name: string, text: string): string {
    writeFileSync(join(this.folder, name), text);
    return join(this.folder, name);
  }

  start(program: string, flags: Flags): void {
    const args = Object.entries(flags).map(([flag, value]) => `--${flag}=${value}`);
    const child = spawn(program, args, {
      cwd: this.folder,
      env: {},
      stdio: ["ignore", "ignore", "pipe"],
    });
    const entry = { child, closed: once(child, "close"), log: "" };
    child.stderr.on("data", (text) => (entry.log = (entry.log + text).slice(-LOG_TAIL)));
    this.started.push(entry);
  }

  assertRunning(): void {
    const ended = this.started.find(({ child }) => child.exitCode !== null);
    if (ended) {
      throw new Error(`${basename(ended.child.spawnfile)} ended:\n${ended.log}`);
    }
  }

  async stop(): Promise<void> {
    this.started.forEach(({ child }) => child.kill("SIGKILL"));
    await Promise.allSettled(this.started.map(({ closed }) => closed));
    rmSync(this.folder, { recursive: true, force: true });
  }
}

export async function freePorts(count: number): Promise<number[]> {
  const servers = Array.from({ length: count }, () => createServer().listen(0, "127.0.0.1"));
  await Promise.all(servers.map((server) => once(server, "listening")));
  const ports = servers.map((server) => (server.address() as AddressInfo).port);
  await Promise.all(servers.map((server) => once(server.close(), "close")));
  return ports;
}
