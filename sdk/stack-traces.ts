// Pulumi's source maps name its files `node_modules/@pulumi/resource.ts`, without the package's
// folder. Node 20.20 loops for a minute over such a line when Pulumi prints a program's error.

const PROGRAM_RUNNER = /@pulumi[\\/]pulumi[\\/]cmd[\\/]run[\\/]/;
const BARE_SCOPE = /(node_modules[\\/]@pulumi)([\\/])(?=[^\\/\n]*$)/gm;

/** Puts the folder back into the trace of an error that ends the program, so that it ends at once. */
export function mendFatalTraces(): void {
  // Only Pulumi's runner is sure to listen as well. Elsewhere a listener would swallow crashes.
  if (PROGRAM_RUNNER.test(require.main?.filename ?? "")) {
    process.prependListener("uncaughtException", mendTrace);
    process.prependListener("unhandledRejection", mendTrace);
  }
}

function mendTrace(error: unknown): void {
  if (error instanceof Error && typeof error.stack === "string") {
    Reflect.set(error, "stack", error.stack.replace(BARE_SCOPE, "$1$2pulumi$2"));
  }
}
