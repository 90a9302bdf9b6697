/** How long things take on real machines, in seconds. The sandbox divides them by its speed. */
export const SECONDS = {
  /** From a call or a config change to the first sign of it. */
  notice: 1,
  apply: 0.2,
  firmware: 25,
  maintenanceDrain: 5,
  certificate: 1,
  trustd: 6,
  startServices: 6,
  stopServices: 5,
  unmount: 5,
  drain: 10,
  pull: 10,
  install: 25,
  etcdStart: 6,
  etcdPromotion: 4,
  kubeletStart: 5,
  podStart: 6,
  nodeGrace: 45,
  noRoute: 3,
  proxyBackoff: 15,
  handshake: 15,
  deadPeer: 275,
  discoveryEntry: 1800,
} as const;

export type Delay = keyof typeof SECONDS;
export type Cancel = () => void;

/** Timers that end together. What waits on one when they end is never resumed. */
export class Timers {
  private readonly pending = new Set<NodeJS.Timeout>();
  private ended = false;

  after(ms: number, action: () => void): Cancel {
    if (this.ended) {
      return () => undefined;
    }
    const timer = setTimeout(() => {
      this.pending.delete(timer);
      action();
    }, ms);
    this.pending.add(timer);
    return () => {
      this.pending.delete(timer);
      clearTimeout(timer);
    };
  }

  sleep(ms: number): Promise<void> {
    return new Promise((resolve) => this.after(ms, resolve));
  }

  end(): void {
    this.ended = true;
    this.pending.forEach(clearTimeout);
    this.pending.clear();
  }
}

export function forever(): Promise<never> {
  return new Promise(() => undefined);
}
