/** Stands for a value that a preview does not know yet. It is the engine's own marker. */
export const UNKNOWN = "04da6b54-80e4-46f7-96ec-b56ff0331ba9";
export type Unknown = typeof UNKNOWN;

/** `T` as a preview may see it: any part, at any depth, may be unknown. */
export type Pending<T> = Unknown | (T extends object ? PendingFields<T> : T);

/** An object that is itself known, while each of its fields may not be. */
export type PendingFields<T> = { [Key in keyof T]: Pending<T[Key]> };

export function isUnknown(value: unknown): value is Unknown {
  return value === UNKNOWN;
}

export function containsUnknown(value: unknown): boolean {
  if (typeof value === "object" && value !== null) {
    return Object.values(value).some(containsUnknown);
  }
  return isUnknown(value);
}

/** The value when all of it is known, else `undefined`. */
export function known<T>(value: Pending<T> | PendingFields<T>): T | undefined {
  return containsUnknown(value) ? undefined : (value as T);
}
