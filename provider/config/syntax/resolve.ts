import { type ConfigValue, WholeFloat } from "../model";
import { isNull, type ScalarNode, type YamlNode } from "./node";

export type ScalarValue = string | number | bigint | boolean | null | WholeFloat;

/** A number in a field that we do not know, which is written back as it was spelled. */
export class SpelledNumber extends WholeFloat {
  constructor(
    value: number,
    readonly text: string,
  ) {
    super(value);
  }
}

const WORDS: ReadonlyMap<string, ScalarValue> = new Map<string, ScalarValue>([
  ...spellings(true, "true True TRUE"),
  ...spellings(false, "false False FALSE"),
  ...spellings(NaN, ".nan .NaN .NAN"),
  ...spellings(Infinity, ".inf .Inf .INF +.inf +.Inf +.INF"),
  ...spellings(-Infinity, "-.inf -.Inf -.INF"),
  ...spellings(new WholeFloat(-0), "-0 -0.0"),
]);

/** Booleans of YAML 1.1, which Go reads as such only in a boolean field. */
export const OLD_BOOLEANS: ReadonlyMap<string, boolean> = new Map([
  ...spellings(true, "y Y yes Yes YES on On ON"),
  ...spellings(false, "n N no No NO off Off OFF"),
]);

const INTEGER = /^([-+]?)(0x[\da-f]+|0o?[0-7]+|0b[01]+|0|[1-9]\d*)$/i;
const FLOAT = /^[-+]?(\.\d+|\d+(\.\d*)?)([eE][-+]?\d+)?$/;
/** No number of 64 bits is longer, and BigInt is slow on long text. */
const LONGEST_INTEGER = 100;

/** What a node means where no field gives it a type. */
export function valueOf(node: YamlNode): ConfigValue {
  if (node.form === "scalar") {
    return resolveScalar(node);
  }
  if (node.form === "list") {
    return node.items.map(valueOf);
  }
  return Object.fromEntries([...node.entries].map(([key, child]) => [key, valueOf(child)]));
}

/** Types a scalar as Go's YAML does: `0644` is octal, `1_000` is a number and `yes` is text. */
export function resolveScalar(node: ScalarNode): ScalarValue {
  const { text, plain } = node;
  if (!plain) {
    return text;
  }
  if (isNull(node)) {
    return null;
  }
  return WORDS.get(text) ?? (/^([-+\d]|\.\d)/.test(text) ? numberOf(text) : undefined) ?? text;
}

/** A `number` where that is exact. */
export function narrowInteger(value: bigint): number | bigint {
  return Number.isSafeInteger(Number(value)) ? Number(value) : value;
}

/** The shortest text of a float, in Go's form: `1.5`, `1e+06`, `.inf`. */
export function formatFloat(value: number): string {
  if (!Number.isFinite(value)) {
    return Number.isNaN(value) ? ".nan" : `${value < 0 ? "-" : ""}.inf`;
  }
  const [digits, power] = value.toExponential().split("e");
  const exponent = Number(power);
  if (exponent < -4 || exponent >= 6) {
    return `${digits}e${exponent < 0 ? "-" : "+"}${String(Math.abs(exponent)).padStart(2, "0")}`;
  }
  return Object.is(value, -0) ? "-0" : String(value);
}

export function formatNumber(value: number | bigint | WholeFloat): string {
  if (value instanceof WholeFloat) {
    return value instanceof SpelledNumber ? value.text : formatFloat(value.value);
  }
  return typeof value === "bigint" || Number.isSafeInteger(value)
    ? String(value)
    : formatFloat(value);
}

function numberOf(spelled: string): number | bigint | WholeFloat | undefined {
  const text = spelled.replaceAll("_", "");
  const [, sign, digits] = (text.length <= LONGEST_INTEGER && INTEGER.exec(text)) || [];
  if (digits !== undefined) {
    const magnitude = BigInt(digits.replace(/^0(?=\d)/, "0o"));
    const value = sign === "-" ? -magnitude : magnitude;
    if (value >= -(2n ** 63n) && value < 2n ** (sign ? 63n : 64n)) {
      return narrowInteger(value);
    }
  }
  const float = FLOAT.test(text) ? Number(text) : NaN;
  if (!Number.isFinite(float)) {
    return undefined;
  }
  return Number.isInteger(float) ? new WholeFloat(float) : float;
}

function spellings<Value>(value: Value, words: string): [string, Value][] {
  return words.split(" ").map((word) => [word, value]);
}
