/**
 * A failure that the user can act on. Its message says where, what and what next, holds no secret,
 * and is shown without a stack trace. Any other error is a bug of ours.
 */
export class UserError extends Error {
  override readonly name: string = "UserError";
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
