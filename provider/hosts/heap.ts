import { setFlagsFromString } from "node:v8";

/**
 * Where memory is plentiful, V8 lets garbage grow to several times the live heap. With a thousand
 * nodes that is hundreds of megabytes, which a small CI runner may have to share.
 */
export function keepHeapSmall(): void {
  setFlagsFromString("--heap-growing-percent=60");
}
