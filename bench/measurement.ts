/** What each `bench/*.bench.ts` answers with, from its `measure()`. It passes at or below `target`. */
export interface Measurement {
  readonly name: string;
  readonly ratio: number;
  readonly target: number;
}
