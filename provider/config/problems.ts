import { UserError } from "../base/errors";

/** Something wrong with a config or a patch. It never quotes a secret. */
export interface Problem {
  readonly severity: "error" | "warning";
  /** Such as `machine.kubelet.nodeIP.validSubnets[0]`; empty for the whole config. */
  readonly path: string;
  /** The cause, then the fix. */
  readonly message: string;
  /** The patch behind it, where one is known: `vip.yaml:4` or `patches[2]`. */
  readonly source?: string;
}

export function formatProblem({ source, path, message }: Problem): string {
  return [source, path, message].filter(Boolean).join(": ");
}

/** A config or patch that does not load, merge or validate, with all that is wrong with it. */
export class ConfigError extends UserError {
  constructor(readonly problems: readonly Problem[]) {
    super(problems.map(formatProblem).join("\n"));
  }
}
