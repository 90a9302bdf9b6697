import { generateKeyPairSync } from "node:crypto";
import { type AuthContext, type Connection, Server as SshServer, utils } from "ssh2";
import { type DiskImage, readDiskImage } from "../image-factory/disk-image";
import { isLoopbackUrl } from "../loopback";
import type { Server } from "./model";
import type { Project } from "./project";

export interface RescueResult {
  readonly exitCode: number;
  readonly stderr: string;
  /** The Talos image that the command left on the disk. */
  readonly disk?: DiskImage;
}

/** Stands for the shell of a server in rescue mode. */
export type RescueShell = (command: string) => Promise<RescueResult>;

/** Runs nothing on this computer: it recognises a download that is written to the disk. */
export async function simulatedShell(command: string): Promise<RescueResult> {
  const url = /https?:\/\/[^\s'"\\]+/.exec(command)?.[0] ?? "";
  if (!/\bxz\b.*\|\s*dd\b.*\bof=\/dev\/sda\b/s.test(command) || !isLoopbackUrl(url)) {
    return { exitCode: 127, stderr: "the sandbox only writes images from its own Image Factory" };
  }
  const response = await fetch(url);
  const body = Buffer.from(await response.arrayBuffer());
  return response.ok
    ? { exitCode: 0, stderr: "", disk: readDiskImage(body) }
    : { exitCode: 8, stderr: `ERROR ${response.status}: ${response.statusText}.` };
}

/** SSH for every server in rescue mode, on one port. The client's key tells which one it wants. */
export function rescueServer(project: Project, shell: RescueShell): SshServer {
  const { privateKey } = generateKeyPairSync("ec", { namedCurve: "prime256v1" });
  const hostKeys = [privateKey.export({ type: "sec1", format: "pem" })];
  return new SshServer({ hostKeys }, (connection) => serve(connection, project, shell));
}

function serve(connection: Connection, project: Project, shell: RescueShell): void {
  let server: Server | undefined;
  connection.on("error", () => connection.end());
  connection.on("authentication", (attempt) => {
    server = [...project.servers.values()].find((candidate) => accepts(candidate, attempt));
    return server ? attempt.accept() : attempt.reject(["publickey"]);
  });
  connection.on("session", (acceptSession) => {
    acceptSession().on("exec", (acceptCommand, _reject, { command }) => {
      const channel = acceptCommand();
      void shell(command).then(
        ({ exitCode, stderr, disk }) => {
          if (server?.rescueSystem && disk) {
            server.disk = disk;
          }
          channel.stderr.write(stderr, () => {
            channel.exit(exitCode);
            channel.end();
          });
        },
        () => connection.end(),
      );
    });
  });
}

function accepts({ rescueSystem }: Server, attempt: AuthContext): boolean {
  if (attempt.method !== "publickey" || attempt.username !== "root") {
    return false;
  }
  const { signature, blob, hashAlgo } = attempt;
  const keys = rescueSystem && rescueSystem.sshFrom <= Date.now() ? rescueSystem.keys : [];
  return keys.some(({ publicKey }) => {
    const key = utils.parseKey(publicKey);
    if (key instanceof Error || !key.getPublicSSH().equals(attempt.key.data)) {
      return false;
    }
    // A client first asks, without a signature, whether the key would do.
    return !signature || !blob || key.verify(blob, signature, hashAlgo) === true;
  });
}
