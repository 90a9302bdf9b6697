/** Where an operation speaks to the user. Nothing passed to it may hold a secret. */
export interface Reporter {
  /** A live status on the resource's row, which the next one replaces. */
  status(message: string): void;
  info(message: string): void;
  warn(message: string): void;
}

/** What every long operation needs: a way to report, and a way to be stopped. */
export interface Task {
  readonly report: Reporter;
  readonly signal: AbortSignal;
}
