import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { ROOT } from "./root";

export const REFERENCE_DIRECTORY: string = resolve(ROOT, "../shared");

/** The folder of reference data beside the clone. Only CI insists on it. */
export function findReferenceData(): string | undefined {
  if (existsSync(join(REFERENCE_DIRECTORY, "talos"))) {
    return REFERENCE_DIRECTORY;
  }
  if (process.env.CI) {
    throw new Error(`CI needs the reference data, and ${REFERENCE_DIRECTORY} does not have it.`);
  }
  return undefined;
}
