import { messageOf } from "../../provider/base/errors";
import { type MethodName, methods } from "../../provider/clients/talos/proto/services";
import type { Boot } from "../talos/boot";
import { Failure } from "../talos/failure";
import { forever } from "../talos/time";
import type { Exchange } from "./grpc";
import { connect, isOwnName } from "./proxy";
import { LostReply, type Request, serve, whileUp } from "./serve";

/** A client's connection to the machine that it dialled. */
export interface Connection {
  readonly boot: Boot;
  readonly address: string;
  readonly roles: readonly string[];
  readonly authenticated: boolean;
  drop(): void;
}

type Send = (replies: readonly object[]) => Promise<void>;

const NAMES_BY_PATH = new Map(
  Object.entries(methods).map(([name, { path }]) => [path, name as MethodName]),
);

/** Routes one call by its `node` and `nodes` headers, and answers it. */
export async function dispatch(connection: Connection, exchange: Exchange): Promise<void> {
  const { boot, roles, authenticated } = connection;
  const { world, faults } = boot.host;
  try {
    const latencyMs = world.latencyMs + (faults.latencyMs ?? 0);
    if (latencyMs > 0) {
      await world.timers.sleep(latencyMs);
    }
    if (faults.endpointDown || !boot.api.current) {
      return connection.drop();
    }
    if (world.network.holderOf(connection.address) !== boot) {
      // Nothing tells a client that the address has gone from under its connection.
      await forever();
    }
    const name = NAMES_BY_PATH.get(exchange.path);
    if (!name) {
      throw new Failure("UNIMPLEMENTED", `the sandbox does not simulate ${exchange.path}`);
    }
    const { requestDeserialize, responseSerialize } = methods[name];
    const messages = exchange.messages().map((bytes) => requestDeserialize(bytes));
    const request = { name, messages, roles, authenticated, abandoned: () => exchange.closed };
    const send: Send = (replies) => exchange.send(replies.map((each) => responseSerialize(each)));
    await route(boot, request, exchange, send);
    exchange.end();
  } catch (error) {
    if (error instanceof LostReply) {
      connection.drop();
    } else {
      exchange.end(error instanceof Failure ? error : new Failure("UNKNOWN", messageOf(error)));
    }
  }
}

function route(boot: Boot, request: Request, exchange: Exchange, send: Send): Promise<void> {
  const nodes = exchange.header("nodes");
  const targets = nodes.length > 0 ? nodes : exchange.header("node");
  const [target] = targets;
  if (target === undefined || !request.authenticated) {
    return serve(boot, request, send);
  }
  if (nodes.length === 0 && targets.length > 1) {
    throw new Failure("INVALID_ARGUMENT", "node metadata must be single-valued");
  }
  if (!boot.controlPlane) {
    if (targets.length > 1 || !isOwnName(boot, target)) {
      throw new Failure("PERMISSION_DENIED", "no request forwarding");
    }
    return serve(boot, request, send);
  }
  return nodes.length > 0
    ? fanOut(boot, nodes, request, send)
    : forward(boot, target, request, send);
}

async function forward(proxy: Boot, target: string, request: Request, send: Send): Promise<void> {
  try {
    const boot = await whileUp(proxy, connect(proxy, target));
    await serve(boot, { ...request, via: proxy.host.address }, send);
  } catch (error) {
    throw error instanceof LostReply
      ? new Failure("UNAVAILABLE", "error reading from server: EOF")
      : error;
  }
}

/** The call as a whole succeeds, whatever becomes of each target. */
async function fanOut(proxy: Boot, targets: string[], request: Request, send: Send): Promise<void> {
  const { path, responseStream } = methods[request.name];
  if (!/^(Machine|Storage)Service/.test(request.name)) {
    throw new Failure(
      "INVALID_ARGUMENT",
      `one-2-many proxying is not supported for method ${path}`,
    );
  }
  const gathered: object[] = [];
  const deliver: Send = responseStream ? send : async (bodies) => void gathered.push(...bodies);
  await Promise.all(
    targets.map(async (hostname) => {
      const relay: Send = (replies) => {
        const bodies = responseStream ? replies : replies.flatMap(messagesOf);
        return deliver(bodies.map((body) => ({ ...body, metadata: { hostname } })));
      };
      await forward(proxy, hostname, request, relay).catch((error: unknown) =>
        deliver([{ metadata: { hostname, error: messageOf(error) } }]),
      );
    }),
  );
  if (!responseStream) {
    await send([{ messages: gathered }]);
  }
}

function messagesOf(reply: object): object[] {
  return (reply as { messages: object[] }).messages;
}
