import { CommandError, ConcurrentUpdateError } from "@pulumi/pulumi/automation";
import type { PoolView, Sizing } from "pulumi-talospan/burst";

let lastSaid = "";

export function say(message: string): void {
  if (message !== lastSaid) {
    console.log(`${new Date().toISOString()} ${message}`);
  }
  lastSaid = message;
}

export function summarize(sizing: Sizing, servers: PoolView): string {
  const lists = {
    adding: sizing.add,
    removing: [...sizing.remove, ...sizing.discard.map(({ name }) => name)],
    "never fit": sizing.neverFit,
    "over the limit": sizing.overLimit,
    "paused locations": sizing.paused,
    strays: straysIn(servers),
    "not this stack's, so left running": servers.foreign,
  };
  const details = Object.entries(lists)
    .filter(([, names]) => names.length > 0)
    .map(([label, names]) => `; ${label} (${names.length}): ${names.slice(0, 5).join(", ")}`);
  const price = sizing.hourlyPrice.toFixed(4);
  return `Wanted: ${sizing.size.count} workers at ${price} an hour${details.join("")}.`;
}

export function straysIn(servers: PoolView | undefined): string[] {
  return servers?.members.filter(({ strayId }) => strayId).map(({ name }) => name) ?? [];
}

export function explain(error: unknown): string {
  if (error instanceof ConcurrentUpdateError) {
    return "The stack is locked. If no update is running, run `pulumi cancel`.";
  }
  if (error instanceof CommandError) {
    // The whole message has all that the command printed, which for an export is every secret.
    const errors = new Set(error.message.match(/(?<=^\s*(?:stderr: )?error: ).+/gm));
    return [...errors].join(" ") || "A `pulumi` command was stopped, or could not start.";
  }
  return error instanceof Error ? error.message : String(error);
}
