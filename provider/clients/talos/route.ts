import type { Window } from "../../base/window";
import type { CallOptions, Connection } from "./connection";
import { isSilence } from "./errors";
import type { Answer, Attempt, Gateway } from "./gateway";
import type { MethodOfKind, Outgoing, RequestOf, ResponseOf } from "./proto/services";

/** The way to one node: straight through a gateway of its own, or forwarded by a shared one. */
export class Route {
  private proven: Connection | undefined;

  constructor(
    private readonly gateway: Gateway,
    private readonly window: Window,
    readonly options: CallOptions,
  ) {}

  /** A call that changes nothing, so it may be tried over several connections. */
  read<Name extends MethodOfKind<"unary">>(
    name: Name,
    request: Outgoing<RequestOf<Name>>,
  ): Promise<ResponseOf<Name>> {
    return this.follow("anyway", (via) => via.unary(name, request, this.options));
  }

  readAll<Name extends MethodOfKind<"download">>(
    name: Name,
    request: Outgoing<RequestOf<Name>>,
  ): Promise<ResponseOf<Name>[]> {
    return this.follow("anyway", (via) => via.collect(name, request, this.options));
  }

  /** A call that acts. It is sent once: after silence, only the node's state tells what happened. */
  send<Name extends MethodOfKind<"unary">>(
    name: Name,
    request: Outgoing<RequestOf<Name>>,
    timeoutMs: number = this.options.timeoutMs,
  ): Promise<ResponseOf<Name>> {
    return this.follow("once", (via) => via.unary(name, request, { ...this.options, timeoutMs }));
  }

  async *download<Name extends MethodOfKind<"download">>(
    name: Name,
    request: Outgoing<RequestOf<Name>>,
    timeoutMs: number,
  ): AsyncGenerator<ResponseOf<Name>> {
    const via = await this.connection();
    yield* via.download(name, request, { ...this.options, timeoutMs });
  }

  upload<Name extends MethodOfKind<"upload">>(
    name: Name,
    requests: AsyncIterable<Outgoing<RequestOf<Name>>>,
    timeoutMs: number,
  ): Promise<ResponseOf<Name>> {
    return this.follow("once", (via) => via.upload(name, requests, { ...this.options, timeoutMs }));
  }

  /** An open socket can outlive a change that would refuse a new one, so it proves nothing. */
  redial(): void {
    if (this.options.forwardTo === undefined) {
      this.gateway.connections.forEach((connection) => connection.reconnect());
    }
  }

  private async follow<Reply>(how: "once" | "anyway", attempt: Attempt<Reply>): Promise<Reply> {
    try {
      // A call's deadline starts only once it has a place.
      const answer: Answer<Reply> = await this.window.ask(async () =>
        this.gateway[how](await this.connection(), attempt),
      );
      this.proven = answer.via;
      return answer.reply;
    } catch (error) {
      if (isSilence(error)) {
        this.proven = undefined;
      }
      throw error;
    }
  }

  private async connection(): Promise<Connection> {
    return this.proven ?? this.gateway.favourite(this.options.label);
  }
}
