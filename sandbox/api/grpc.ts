import {
  constants,
  type Http2Session,
  performServerHandshake,
  type ServerHttp2Stream,
} from "node:http2";
import type { TLSSocket } from "node:tls";
import { CODES, Failure } from "../talos/failure";

const PREFIX_BYTES = 5;
const LARGEST_MESSAGE = 32 * 1024 * 1024;
const MIN_PING_INTERVAL_MS = 5 * 60_000;
const MOST_PING_STRIKES = 2;
const REPLY_HEADERS = { ":status": 200, "content-type": "application/grpc" };

/**
 * Serves gRPC on one accepted connection. grpc-js's server would not do: it hides which
 * connection a call came on, joins repeated headers and cannot drop a reply.
 */
export function serveGrpc(socket: TLSSocket, handle: (exchange: Exchange) => void): Http2Session {
  const session = performServerHandshake(socket, { maxSessionMemory: 1000 });
  let lastPingAt = 0;
  let strikes = 0;
  session.on("error", () => session.destroy());
  session.on("stream", (stream, headers, _flags, rawHeaders?: string[]) => {
    strikes = 0;
    const chunks: Buffer[] = [];
    stream.on("error", () => stream.destroy());
    stream.on("data", (chunk: Buffer) => chunks.push(chunk));
    stream.on("end", () => {
      if (!stream.aborted && !stream.rstCode) {
        handle(new Exchange(stream, headers[":path"] ?? "", rawHeaders ?? [], chunks));
      }
    });
  });
  session.on("ping", () => {
    strikes += Number(Date.now() - lastPingAt < MIN_PING_INTERVAL_MS);
    lastPingAt = Date.now();
    if (strikes > MOST_PING_STRIKES && !session.closed) {
      session.goaway(constants.NGHTTP2_ENHANCE_YOUR_CALM, 0, Buffer.from("too_many_pings"));
      session.close();
    }
  });
  return session;
}

/** One call, from its complete request to its status. */
export class Exchange {
  private ended = false;
  private trailers: Record<string, string> = {};

  constructor(
    private readonly stream: ServerHttp2Stream,
    readonly path: string,
    private readonly rawHeaders: readonly string[],
    private readonly chunks: readonly Buffer[],
  ) {}

  /** Also true once the client has given up. */
  get closed(): boolean {
    return this.ended || this.stream.closed || this.stream.destroyed;
  }

  header(name: string): string[] {
    return this.rawHeaders.filter((_, i) => i % 2 === 1 && this.rawHeaders[i - 1] === name);
  }

  messages(): Buffer[] {
    const body = Buffer.concat(this.chunks);
    const messages: Buffer[] = [];
    for (let offset = 0; offset + PREFIX_BYTES <= body.length;) {
      const length = body.readUInt32BE(offset + 1);
      if (length > LARGEST_MESSAGE) {
        const sizes = `${length} vs. ${LARGEST_MESSAGE}`;
        throw new Failure(
          "RESOURCE_EXHAUSTED",
          `grpc: received message larger than max (${sizes})`,
        );
      }
      offset += PREFIX_BYTES + length;
      messages.push(body.subarray(offset - length, offset));
    }
    return messages;
  }

  /** Resolves when the client is ready for more. */
  async send(messages: readonly Buffer[]): Promise<void> {
    if (this.closed || messages.length === 0) {
      return;
    }
    const { stream } = this;
    if (!stream.headersSent) {
      stream.respond(REPLY_HEADERS, { waitForTrailers: true });
      stream.once("wantTrailers", () => stream.sendTrailers(this.trailers));
    }
    if (!stream.write(Buffer.concat(messages.flatMap(framed)))) {
      await new Promise<void>((resolve) => {
        const resume = (): void => {
          stream.off("drain", resume).off("close", resume);
          resolve();
        };
        stream.on("drain", resume).on("close", resume);
      });
    }
  }

  end(failure?: Failure): void {
    if (this.closed) {
      return;
    }
    this.ended = true;
    this.trailers = failure
      ? { "grpc-status": `${CODES[failure.code]}`, "grpc-message": percentEncoded(failure.message) }
      : { "grpc-status": "0" };
    if (this.stream.headersSent) {
      this.stream.end();
    } else {
      this.stream.respond({ ...REPLY_HEADERS, ...this.trailers }, { endStream: true });
    }
  }
}

function framed(message: Buffer): Buffer[] {
  const prefix = Buffer.alloc(PREFIX_BYTES);
  prefix.writeUInt32BE(message.length, 1);
  return [prefix, message];
}

/** Cut short, since Node's HTTP/2 drops a block of headers over 64 KiB. */
function percentEncoded(message: string): string {
  return encodeURI(Buffer.from(message).subarray(0, 16_000).toString());
}
