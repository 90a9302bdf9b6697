// Writes values as TypeScript. Text reaches the program only through `quoted` and `Names`.

/** An expression of our own, which is written as it is. */
export class Code {
  constructor(readonly text: string) {}
}

/** The key under which an object holds what it spreads. */
export const SPREAD = Symbol("spread");

const WIDTH = 100;
const LONGEST_NAME = 40;
const IDENTIFIER = /^[A-Za-z_$][\w$]*$/;
const INVISIBLE = /[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu;
const FILE_MODES = ["permissions", "mode"];

/** `used` is how much of its first line is taken already, beyond the indent. */
export function literal(value: unknown, used: number = 0, indent: string = ""): string {
  if (value instanceof Code) {
    return value.text;
  }
  if (typeof value !== "object" || value === null) {
    return typeof value === "string" ? quoted(value) : String(value);
  }
  const inner = `${indent}  `;
  const parts = Array.isArray(value)
    ? value.map((item) => literal(item, 0, inner))
    : propertiesOf(value, inner);
  const [open, close] = Array.isArray(value) ? "[]" : "{}";
  const padding = Array.isArray(value) || parts.length === 0 ? "" : " ";
  const oneLine = `${open}${padding}${parts.join(", ")}${padding}${close}`;
  return !oneLine.includes("\n") && indent.length + used + oneLine.length < WIDTH - 1
    ? oneLine
    : `${open}\n${parts.map((part) => `${inner}${part},\n`).join("")}${indent}${close}`;
}

function propertiesOf(object: object, indent: string): string[] {
  const spread = (object as { [SPREAD]?: Code })[SPREAD];
  const properties = Object.entries(object)
    .filter(([, value]) => value !== undefined)
    .map(([key, value]) => {
      const name = IDENTIFIER.test(key) ? key : quoted(key);
      if (value instanceof Code && value.text === name) {
        return name;
      }
      const isMode = FILE_MODES.includes(key) && Number.isSafeInteger(value) && value > 0;
      return `${name}: ${isMode ? `0o${value.toString(8)}` : literal(value, name.length + 2, indent)}`;
    });
  return spread ? [`...${spread.text}`, ...properties] : properties;
}

export function quoted(text: string): string {
  return JSON.stringify(text).replace(
    INVISIBLE,
    (character) => `\\u{${character.codePointAt(0)?.toString(16)}}`,
  );
}

/** Hands out names in camel case, none of them twice. */
export class Names {
  private readonly taken: Set<string>;

  constructor(reserved: readonly string[] = []) {
    this.taken = new Set(reserved);
  }

  /** `suffix` is a word of our own, which keeps the name from being a keyword. */
  take(words: readonly unknown[], suffix: string = ""): string {
    const stem = words
      .flatMap((word) => String(word).match(/[A-Za-z0-9]+/g) ?? [])
      .map((word) => (/[a-z]/.test(word) ? word : word.toLowerCase()))
      .map((word) => word.replace(/^./, (first) => first.toUpperCase()))
      .join("")
      .replace(/^\d+/, "")
      .slice(0, LONGEST_NAME);
    const base = (stem + suffix || "Value").replace(/^./, (first) => first.toLowerCase());
    let name = base;
    for (let count = 2; this.taken.has(name); count++) {
      name = `${base}${count}`;
    }
    this.taken.add(name);
    return name;
  }
}
