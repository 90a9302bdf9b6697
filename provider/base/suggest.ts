import { closest, distance } from "fastest-levenshtein";

/** The choice that `typed` is probably a misspelling of, for a "Did you mean". */
export function closestMatch(typed: string, choices: readonly string[]): string | undefined {
  if (choices.length === 0 || typed.length > 100) {
    return undefined;
  }
  const lowered = choices.map((choice) => choice.toLowerCase());
  const best = closest(typed.toLowerCase(), lowered);
  const isClose = distance(typed.toLowerCase(), best) <= Math.max(2, typed.length / 3);
  return isClose ? choices[lowered.indexOf(best)] : undefined;
}
