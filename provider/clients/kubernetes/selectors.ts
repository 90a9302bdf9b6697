import type { Labels, LabelSelector, Requirement } from "./objects";

export function satisfies(labels: Labels, { key, operator, values = [] }: Requirement): boolean {
  const value = Object.hasOwn(labels, key) ? labels[key] : undefined;
  switch (operator) {
    case "In":
      return value !== undefined && values.includes(value);
    case "NotIn":
      return value === undefined || !values.includes(value);
    case "Exists":
      return value !== undefined;
    case "DoesNotExist":
      return value === undefined;
    case "Gt":
      return Number(value || NaN) > Number(values[0]);
    case "Lt":
      return Number(value || NaN) < Number(values[0]);
    default:
      return false;
  }
}

/** An empty selector matches everything, a missing one nothing. */
export function matchesSelector(labels: Labels = {}, selector?: LabelSelector): boolean {
  if (!selector) {
    return false;
  }
  const exact = Object.entries(selector.matchLabels ?? {}).map(([key, value]): Requirement => ({
    key,
    operator: "In",
    values: [value],
  }));
  return [...exact, ...(selector.matchExpressions ?? [])].every((each) => satisfies(labels, each));
}
