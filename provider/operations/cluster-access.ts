import { UserError } from "../base/errors";
import type { Task } from "../base/reporter";
import { TalosClient } from "../clients/talos/client";
import type { Endpoint } from "../clients/talos/connection";
import { TalosError } from "../clients/talos/errors";
import type { TalosNode } from "../clients/talos/node";
import type { SecretsBundle } from "../config/secrets/bundle";
import { talosCredentials } from "../config/secrets/credentials";
import { parseSecrets } from "../config/secrets/parse";

export interface ClusterAddress {
  /** The text of a `secrets.yaml`. */
  readonly secrets: string;
  readonly endpoints: readonly Endpoint[];
  /** The longest that one call may take. */
  readonly callTimeoutMs?: number;
}

export class NoControlPlane extends UserError {}

/** The ways into one cluster, for the length of one operation. */
export class ClusterAccess {
  constructor(
    readonly bundle: SecretsBundle,
    readonly talos: TalosClient,
    readonly endpoints: readonly Endpoint[],
  ) {}

  /** The control planes that we dial. */
  controlPlanes(): TalosNode[] {
    return this.endpoints.map((endpoint) => this.talos.direct(endpoint));
  }

  /** Any node: dialled where we know how, else through the control planes. */
  node(target: Endpoint, label: string = target.address): TalosNode {
    const dialled = this.dialled(target);
    return dialled
      ? this.talos.direct(dialled, label)
      : this.talos.through(this.endpoints, target.address, label);
  }

  /** Where we dial this node ourselves, unless a control plane forwards to it. */
  dialled(target: Endpoint): Endpoint | undefined {
    if (target.endpoint !== undefined || this.endpoints.length === 0) {
      return target;
    }
    return this.endpoints.find(({ address }) => address === target.address);
  }

  /** The first answer of any control plane to a question that changes nothing. */
  async askControlPlane<T>(ask: (node: TalosNode) => Promise<T>): Promise<T> {
    try {
      return await Promise.any(this.controlPlanes().map(ask));
    } catch (error) {
      const { errors } = error as AggregateError;
      const bug: unknown = errors.find((cause) => !(cause instanceof TalosError));
      const causes = errors.map((cause: TalosError) => cause.message).join("; ");
      throw bug ?? new NoControlPlane(`no control plane answered (${causes || "none is given"})`);
    }
  }

  close(): void {
    this.talos.close();
  }
}

/** Runs `work` with access to the cluster, and closes every connection when it ends or is stopped. */
export async function withCluster<T>(
  address: ClusterAddress,
  task: Task,
  work: (cluster: ClusterAccess) => Promise<T>,
): Promise<T> {
  const bundle = parseSecrets(address.secrets);
  const talos = new TalosClient(await talosCredentials(bundle), address.callTimeoutMs);
  const cluster = new ClusterAccess(bundle, talos, address.endpoints);
  const close = (): void => cluster.close();
  task.signal.addEventListener("abort", close);
  try {
    return await work(cluster);
  } finally {
    task.signal.removeEventListener("abort", close);
    close();
  }
}
