import type { CosiSpec } from "../../../provider/clients/talos/proto/types.generated";
import type { Boot } from "../../talos/boot";

export interface Resource {
  readonly id: string;
  readonly version?: number;
  readonly annotations?: Record<string, string>;
  /** Served as YAML. */
  readonly spec?: unknown;
  /** For a spec with wire forms of its own. */
  readonly encoded?: CosiSpec;
}

export interface ResourceKind {
  readonly namespace: string;
  /** The first minor that has it. */
  readonly since?: number;
  /** For admins only, and so never readable in maintenance mode. */
  readonly sensitive?: boolean;
  list(boot: Boot): readonly Resource[];
}

/** By type, without the `.talos.dev` at the end. */
export type ResourceKinds = Record<string, ResourceKind>;

/** A kind with one resource, which is absent while `spec` gives nothing. */
export function single(namespace: string, id: string, spec: (boot: Boot) => unknown): ResourceKind {
  return {
    namespace,
    list(boot: Boot): Resource[] {
      const value = spec(boot);
      return value ? [{ id, spec: value }] : [];
    },
  };
}
