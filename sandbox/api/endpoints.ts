import type { Socket } from "node:net";
import { createServer, type Server, type TLSSocket } from "node:tls";
import type { NodeAddress } from "../options";
import type { Boot } from "../talos/boot";
import { admits, PORTS } from "../talos/network/firewalls";
import type { ApiIdentity } from "../talos/services/apid";
import type { World } from "../talos/world";
import { apiCertificate, renewalPeriod, rolesOf } from "./certificates";
import { dispatch } from "./dispatch";
import { serveGrpc } from "./grpc";
import { ignore, Listener, refuse } from "./sockets";

/** Real time for the last replies to leave a connection that is being closed. */
const CLOSING_MS = 50;

/**
 * The sockets of the Talos API. Each stands for an address, not for a machine: whoever holds the
 * address answers, so a machine that moves leaves its endpoint behind.
 */
export class Endpoints {
  private readonly nodes = new Map<string, Promise<NodeAddress>>();
  private readonly addressesByPort = new Map<number, string>();
  private readonly listeners: Listener[] = [];
  private readonly servers = new WeakMap<ApiIdentity, { period: number; tls: Promise<Server> }>();

  constructor(
    private readonly world: World,
    private readonly bindAddresses: boolean,
  ) {}

  open(address: string): Promise<NodeAddress> {
    const node = this.nodes.get(address) ?? this.listen(address);
    this.nodes.set(address, node);
    return node;
  }

  async close(): Promise<void> {
    await Promise.allSettled(this.nodes.values());
    await Promise.all(this.listeners.map((listener) => listener.close()));
  }

  private async listen(address: string): Promise<NodeAddress> {
    const listener = new Listener((socket) => this.accept(address, socket));
    this.listeners.push(listener);
    if (this.bindAddresses) {
      await listener.listenAt(address, PORTS.apid.number);
      return { address };
    }
    const endpoint = await listener.listenAnywhere();
    this.addressesByPort.set(Number(endpoint.split(":")[1]), address);
    return { address, endpoint };
  }

  private accept(address: string, socket: Socket): void {
    const { network, sites, timers } = this.world;
    const boot = network.holderOf(address);
    const identity = boot?.api.current;
    if (!boot) {
      ignore(socket);
      timers.after(this.world.ms("noRoute"), () => refuse(socket));
    } else if (!admits(boot, sites["on-prem"].client, PORTS.apid)) {
      ignore(socket);
    } else if (!identity || boot.host.faults.endpointDown) {
      refuse(socket);
    } else {
      this.serverFor(boot, identity).then(
        (server) => socket.destroyed || server.emit("connection", socket),
        // A CA that cannot sign leaves the port shut.
        () => refuse(socket),
      );
    }
  }

  private serverFor(boot: Boot, identity: ApiIdentity): Promise<Server> {
    let entry = this.servers.get(identity);
    if (entry?.period !== renewalPeriod()) {
      entry = { period: renewalPeriod(), tls: this.createServer(boot, identity) };
      this.servers.set(identity, entry);
    }
    return entry.tls;
  }

  private async createServer(boot: Boot, identity: ApiIdentity): Promise<Server> {
    const { certificate: cert, key } = await apiCertificate(identity);
    const clients = identity.issuer && { ca: [...identity.trusted], requestCert: true };
    return createServer({ cert, key, ALPNProtocols: ["h2"], ...clients }, (socket) =>
      this.serve(boot, identity, socket),
    );
  }

  private serve(boot: Boot, identity: ApiIdentity, socket: TLSSocket): void {
    const authenticated = identity.issuer !== undefined;
    const now = Date.now() + (boot.host.faults.clockSkewMs ?? 0);
    const roles = authenticated ? rolesOf(socket.getPeerX509Certificate(), now) : ["os:reader"];
    const { current } = boot.api;
    if (!roles || !current || authenticated !== (current.issuer !== undefined)) {
      socket.destroy();
      return;
    }
    const address = this.addressesByPort.get(socket.localPort ?? 0) ?? socket.localAddress ?? "";
    const drop = (): void => void session.destroy();
    const connection = { boot, address, roles, authenticated, drop };
    const session = serveGrpc(socket, (exchange) => void dispatch(connection, exchange));
    const close = (): void => {
      session.close();
      this.world.timers.after(CLOSING_MS, drop);
    };
    boot.onApiClosed.add(close);
    session.on("close", () => boot.onApiClosed.delete(close));
  }
}
