import type { Command } from "commander";
import type { AdoptOptions } from "./adopt/adopt";

export function register(program: Command): void {
  program
    .command("adopt")
    .description("Read a running cluster, and write a Pulumi program that changes nothing on it.")
    .argument("[folder]", "the Pulumi project to write", ".")
    .option("--talosconfig <file>", "an admin's file (default: $TALOSCONFIG, or ~/.talos/config)")
    .option("--context <name>", "the context in it (default: its current one)")
    .option("-e, --endpoints <list>", "control planes to dial, in place of the context's", list)
    .option("-n, --nodes <list>", "the nodes' addresses (default: all members)", list)
    .option("--skip <list>", "members to leave out, by name or address", list)
    .option("--kubernetes-endpoint <url>", "where to reach Kubernetes, if not at its own endpoint")
    .option("-s, --stack <name>", "the stack that gets the secrets; made if need be", "main")
    .option("--secrets-provider <url>", "how a new stack encrypts them (default: Pulumi's)")
    .option("--force", "overwrite index.ts, and stack config of the same names")
    .action(async (folder: string, options: AdoptOptions) => {
      await (await import("./adopt/adopt.js")).adopt(folder, options);
    });
}

/** As in talosctl, a list is given with commas, or by repeating the flag. */
function list(text: string, before: string[] = []): string[] {
  return [...before, ...text.split(/[\s,]+/).filter(Boolean)];
}
