import type { Connection } from "./connection";
import { type TalosError, isSilence } from "./errors";

/** How long a connection may stay quiet before a read also tries the others. */
const STALL_MS = 1000;

export type Attempt<Reply> = (connection: Connection) => Promise<Reply>;

export interface Answer<Reply> {
  readonly reply: Reply;
  readonly via: Connection;
}

/**
 * Connections that lead to the same nodes: one for each control plane that may forward, and for
 * each client certificate that it may trust during a CA rotation.
 */
export class Gateway {
  private election: Promise<Connection> | undefined;

  constructor(
    readonly connections: readonly Connection[],
    private readonly timeoutMs: number,
  ) {}

  /** The connection that answered first. One round serves all the nodes behind it. */
  async favourite(label: string): Promise<Connection> {
    if (this.connections.length === 1) {
      return this.connections[0] as Connection;
    }
    const options = { label, timeoutMs: this.timeoutMs };
    const election = (this.election ??= firstAnswer(
      this.connections.map(async (connection) => {
        await connection.unary("State/Get", MACHINE_STATUS, options);
        return connection;
      }),
    ));
    try {
      return await election;
    } catch (error) {
      this.election = undefined;
      throw error;
    }
  }

  /** For a call that must not be sent twice. */
  async once<Reply>(via: Connection, attempt: Attempt<Reply>): Promise<Answer<Reply>> {
    try {
      return { reply: await attempt(via), via };
    } catch (error) {
      if (isSilence(error) && error.connectionLost) {
        this.election = undefined;
      }
      throw error;
    }
  }

  /** For a read: when `first` fails or stalls, the other connections try too. */
  async anyway<Reply>(first: Connection, attempt: Attempt<Reply>): Promise<Answer<Reply>> {
    const leading = this.once(first, attempt);
    if (this.connections.length === 1 || (await answersPromptly(leading, first))) {
      return leading;
    }
    const others = this.connections.filter((connection) => connection !== first);
    return firstAnswer([leading, ...others.map((other) => this.once(other, attempt))]);
  }
}

/** Readable in every stage and by every role, on every version. */
export const MACHINE_STATUS = {
  namespace: "runtime",
  type: "MachineStatuses.runtime.talos.dev",
  id: "machine",
} as const;

/** The first success or refusal. Silence counts only once all are silent. */
function firstAnswer<T>(attempts: readonly Promise<T>[]): Promise<T> {
  return new Promise((resolve, reject) => {
    const silences: TalosError[] = [];
    for (const attempt of attempts) {
      attempt.then(resolve, (error: unknown) => {
        if (!isSilence(error)) {
          reject(error);
        } else if (silences.push(error) === attempts.length) {
          // What a control plane says about its target tells more than a failure to dial another.
          reject(silences.find((silence) => !silence.connectionLost) ?? silences[0]);
        }
      });
    }
  });
}

function answersPromptly(call: Promise<unknown>, connection: Connection): Promise<boolean> {
  return new Promise((resolve) => {
    const check = (): void => {
      if (Date.now() - connection.lastAnswerAt >= STALL_MS) {
        settle(false);
      }
    };
    // Answers that came while we were busy are read first, so that they do not pass for a stall.
    const watch = setInterval(() => setImmediate(check), STALL_MS);
    function settle(answered: boolean): void {
      clearInterval(watch);
      resolve(answered);
    }
    call.then(
      () => settle(true),
      (error: unknown) => settle(!isSilence(error)),
    );
  });
}
