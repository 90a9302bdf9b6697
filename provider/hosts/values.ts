/** A resource's properties, as plain data. */
export type Values = Record<string, unknown>;
export type ValuePath = readonly (string | number)[];

export function isValues(value: unknown): value is Values {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** Copies a list or map, passing each child through `change`. Anything else stays as it is. */
export function mapChildren(
  value: unknown,
  change: (child: unknown, key: string | number) => unknown,
): unknown {
  if (Array.isArray(value)) {
    return value.map((child, index) => change(child, index));
  }
  if (!isValues(value)) {
    return value;
  }
  const entries = Object.entries(value).map(([key, child]) => [key, change(child, key)]);
  return Object.fromEntries(entries.filter(([, child]) => child !== undefined));
}

export function pick(values: Values, keys: readonly string[]): Values {
  const present = keys.filter((key) => values[key] !== undefined);
  return Object.fromEntries(present.map((key) => [key, values[key]]));
}

export function omit(values: Values, keys: readonly string[]): Values {
  return Object.fromEntries(Object.entries(values).filter(([key]) => !keys.includes(key)));
}
