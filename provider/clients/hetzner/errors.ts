import { UserError } from "../../base/errors";

/** An error answer of the API, or a failed action. */
export class HetznerError extends UserError {
  constructor(
    readonly code: string,
    message: string,
  ) {
    super(message);
  }
}

export function hasCode(error: unknown, ...codes: string[]): boolean {
  return error instanceof HetznerError && codes.includes(error.code);
}

/** The code in an error of the `hcloud` provider, which ends in `(code, correlation id)`. */
export function codeInProviderError(text: string): string | undefined {
  return [...text.matchAll(/\(([a-z]+(?:_[a-z]+)*)(?:, \w+)?\)/g)].at(-1)?.[1];
}
