import type { Field } from "./field";

/** What a text must look like. */
export interface Format {
  /** Completes "Give ...", with an example: `an IP address, such as 192.0.2.10`. */
  readonly expected: string;
  accepts(text: string): boolean;
}

const ALTERNATIVES = new Intl.ListFormat("en-GB", { type: "disjunction" });

/** `a, b or c` */
export function either(words: readonly string[]): string {
  return ALTERNATIVES.format(words);
}

export function matching(pattern: RegExp, expected: string): Format {
  return { expected, accepts: (text) => pattern.test(text) };
}

export function oneOf(...words: string[]): Format {
  const expected = either(words.map((word) => `"${word}"`));
  return { expected, accepts: (text) => words.includes(text) };
}

/** Fails when the field is empty. `what` completes "Give ...". */
export function required(field: Field, what: string): boolean {
  if (!field.filled) {
    field.error(`This is required. Give ${what}.`);
  }
  return field.filled;
}

/** Fails when the field is empty or malformed. */
export function mustBe(field: Field, format: Format): boolean {
  if (format.accepts(field.text)) {
    return true;
  }
  const cause = field.text === "" ? "This is required" : "This value is not valid";
  field.error(`${cause}. Give ${format.expected}.`);
  return false;
}

/** As `mustBe`, for a field that may be left out. */
export function mayBe(field: Field, format: Format): void {
  if (field.text !== "") {
    mustBe(field, format);
  }
}

export function eachMustBe(list: Field, format: Format): void {
  list.items.forEach((item) => mustBe(item, format));
}

/** Warns of a value that Talos lets through unchecked, and that cannot work. */
export function shouldBe(field: Field, format: Format): void {
  if (field.text !== "" && !format.accepts(field.text)) {
    field.warn(`Talos accepts this value, but it cannot work. Give ${format.expected}.`);
  }
}

export function eachShouldBe(list: Field, format: Format): void {
  list.items.forEach((item) => shouldBe(item, format));
}

export function between(lowest: number, highest: number): Format {
  return {
    expected: `a number from ${lowest} to ${highest}`,
    accepts: (text) => Number(text) >= lowest && Number(text) <= highest,
  };
}

export function atLeast(lowest: number): Format {
  return { expected: `a number of at least ${lowest}`, accepts: (text) => Number(text) >= lowest };
}

export const DURATION: Format = {
  expected: "a duration that is not negative, such as 30s",
  accepts: (text) => !text.startsWith("-"),
};

/** Durations are in Go's normal form here, such as `1m30s` or `5ms`. Zero stands for the default. */
export const TEN_SECONDS_OR_MORE: Format = {
  expected: "a duration of at least 10s",
  accepts: (text) => /^(0s|\d+[hm]\d.*|\d\d(\.\d+)?s)$/.test(text),
};

export const ABSOLUTE_PATH: Format = matching(/^\//, "an absolute path, which starts with /");

/** Fails on every field whose value an earlier one has. `what` names it, such as `slot`. */
export function unique(fields: readonly Field[], what: string): void {
  const seen = new Set<string>();
  for (const field of fields) {
    // A zero is left out of the encoding, and means the same.
    const value = field.filled ? field.text : "";
    if (seen.has(value)) {
      field.error(
        `An earlier entry has the same ${what}. Give each its own; note that a patch adds to a ` +
          "list and does not replace its entries.",
      );
    }
    seen.add(value);
  }
}

/** Fails when more than one of these keys is set. */
export function atMostOne(parent: Field, keys: readonly string[]): boolean {
  const used = keys.filter((key) => isSet(parent.at(key)));
  if (used.length > 1) {
    parent.error(`${used.join(" and ")} cannot be used together. Keep only one of them.`);
  }
  return used.length <= 1;
}

export function atLeastOne(parent: Field, keys: readonly string[]): boolean {
  const found = keys.some((key) => isSet(parent.at(key)));
  if (!found) {
    parent.error(`A required setting is missing. Set ${either(keys)}.`);
  }
  return found;
}

export function exactlyOne(parent: Field, keys: readonly string[]): boolean {
  return atLeastOne(parent, keys) && atMostOne(parent, keys);
}

/** A section counts even when it is empty, as in `nodeID: {}`. */
function isSet(field: Field): boolean {
  return (
    field.filled ||
    (field.present && typeof field.value === "object" && !Array.isArray(field.value))
  );
}
