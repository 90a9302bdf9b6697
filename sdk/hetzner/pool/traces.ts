/**
 * For each resource, Pulumi's SDK formats a stack trace for some hundred promises, and stores one
 * more in state. With hundreds of servers that costs seconds in every run, only to point at our own
 * loop. The pool's trace still leads to the user's line, and an error keeps the frame that threw it.
 */
export function withoutTraces<Result>(declare: () => Result): Result {
  const { stackTraceLimit, prepareStackTrace } = Error;
  Error.stackTraceLimit = 1;
  Error.prepareStackTrace = (error, [thrower]) => `${error}\n    at ${thrower}`;
  try {
    return declare();
  } finally {
    Object.assign(Error, { stackTraceLimit, prepareStackTrace });
  }
}
