import { randomBytes } from "node:crypto";
import { createServer, type IncomingMessage } from "node:http";
import { json } from "node:stream/consumers";
import { messageOf, UserError } from "../../provider/base/errors";
import type { EditMode, Machine, Sandbox } from "../../sandbox";
import { listenOnLoopback } from "../../sandbox/loopback";

export type Order =
  | { readonly command: "status" }
  | { readonly command: "power-off" | "power-on"; readonly node: string }
  | {
      readonly command: "edit";
      readonly node: string;
      readonly patch: string | object;
      readonly mode: EditMode;
    };

export interface Control {
  /** Its path is a secret, which keeps other users and web pages out. */
  readonly url: string;
  close(): void;
}

/** Takes orders from the other `talospan sandbox` commands, and answers with the text to print. */
export async function startControl(sandbox: Sandbox): Promise<Control> {
  const path = `/${randomBytes(16).toString("hex")}`;
  const answer = async (request: IncomingMessage): Promise<string> => {
    if (request.url !== path) {
      throw new UserError("TALOSPAN_SANDBOX is from another sandbox. Set this one's variables.");
    }
    return carryOut(sandbox, (await json(request)) as Order);
  };
  const server = createServer((request, response) => {
    answer(request).then(
      (text) => response.end(text),
      (error: unknown) => response.writeHead(400).end(messageOf(error)),
    );
  });
  return {
    url: `http://${await listenOnLoopback(server)}${path}`,
    close: () => server.close().closeAllConnections(),
  };
}

function carryOut(sandbox: Sandbox, order: Order): string {
  if (order.command === "status") {
    return statusTable(sandbox.machines);
  }
  const machine = findMachine(sandbox, order.node);
  switch (order.command) {
    case "edit":
      machine.patchConfig(order.patch, order.mode);
      return `Changed the config of ${order.node}. Run "pulumi preview" to see the drift.`;
    case "power-off":
      machine.powerOff();
      return `${order.node} is off.`;
    case "power-on":
      machine.powerOn();
      return `${order.node} is starting.`;
  }
}

function findMachine({ machines }: Sandbox, node: string): Machine {
  const found = machines.find((each) =>
    [each.hostname, each.address, ...each.addresses].includes(node),
  );
  if (!found) {
    throw new UserError(
      `The sandbox has no machine "${node}". "talospan sandbox status" lists them.`,
    );
  }
  return found;
}

function statusTable(machines: readonly Machine[]): string {
  const header = ["ADDRESS", "HOSTNAME", "TALOS", "STAGE", "READY", "ETCD", "BOOTS", "APPLIES"];
  const rows = machines.map((machine) => [
    machine.addresses[0] ?? machine.address,
    machine.hostname ?? "-",
    machine.talosVersion,
    machine.stage,
    machine.ready ? "yes" : "no",
    machine.etcd,
    String(machine.bootCount),
    String(machine.applyCount),
  ]);
  const table = [header, ...rows];
  const widths = header.map((_, column) =>
    Math.max(...table.map((row) => row[column]?.length ?? 0)),
  );
  const line = (row: string[]): string =>
    row
      .map((cell, column) => cell.padEnd(widths[column] ?? 0))
      .join("  ")
      .trimEnd();
  return table.map(line).join("\n");
}
