import { narrowInteger } from "../resolve";

const PREFIXES = "kmgtpe";
const SIZE = /^([\d.,]+)\s*(?:([kmgtpe])(i?))?b?$/i;

/** The bytes in text such as `10GB` (powers of 1000), `1.5 TiB` (of 1024) or `512`. */
export function parseByteSize(text: string): number | undefined {
  const [, digits = "", prefix, binary] = SIZE.exec(text.trimEnd()) ?? [];
  const power = prefix ? PREFIXES.indexOf(prefix.toLowerCase()) + 1 : 0;
  const amount = digits.replaceAll(",", "");
  const bytes = Number(amount) * (binary ? 1024 : 1000) ** power;
  return amount !== "" && bytes < 2 ** 64 ? Math.trunc(bytes) : undefined;
}

/** A volume's size keeps its text. A leading minus counts from the end of the disk. */
export function normalByteSize(text: string): string | undefined {
  return text === "" || parseByteSize(text.replace(/^-/, "")) !== undefined ? text : undefined;
}

export function normalSizeOrPercentage(text: string): string | undefined {
  if (!text.includes("%")) {
    return normalByteSize(text);
  }
  const [, amount] = /^-?\+?((?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?)%$/i.exec(text) ?? [];
  return Number(amount) <= 100 ? text : undefined;
}

/** A partition's size is written back as round decimal text where that is exact, else in bytes. */
export function normalDiskSize(text: string): string | number | bigint | undefined {
  const bytes = parseByteSize(text);
  if (bytes === undefined) {
    return undefined;
  }
  const rounded = roundedSize(bytes);
  const isExact = bytes % 1000 === 0 && parseByteSize(rounded) === bytes;
  return isExact ? rounded : narrowInteger(BigInt(bytes));
}

/** A condition such as `>= 1TB`. */
export function normalSizeMatcher(text: string): string | undefined {
  const condition = text.trim();
  const size = condition.replace(/^(>=|<=|==|>|<)/, "").trim();
  return parseByteSize(size) === undefined ? undefined : condition;
}

function roundedSize(bytes: number): string {
  if (bytes < 10) {
    return `${bytes} B`;
  }
  const power = Math.floor(Math.log10(bytes) / 3);
  const amount = Math.round((bytes / 1000 ** power) * 10) / 10;
  return `${amount.toFixed(amount < 10 ? 1 : 0)} ${["B", "kB", "MB", "GB", "TB", "PB", "EB"][power]}`;
}
