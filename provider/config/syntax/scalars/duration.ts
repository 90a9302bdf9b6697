const SECOND = 1_000_000_000n;
const NANOSECONDS: Readonly<Record<string, bigint>> = {
  ns: 1n,
  us: 1000n,
  "\u00b5s": 1000n,
  "\u03bcs": 1000n,
  ms: 1_000_000n,
  s: SECOND,
  m: 60n * SECOND,
  h: 3600n * SECOND,
};
const TERM = /(?=\.?\d)(\d{0,20})(?:\.(\d{0,40}))?(ns|[u\u00b5\u03bcm]s|s|m|h)/gy;

/** A Go duration as Go writes it back (`90s` as `1m30s`), or `undefined` if it is not one. */
export function normalDuration(text: string): string | undefined {
  const terms = text.replace(/^[-+]/, "");
  let total = 0n;
  let length = 0;
  for (const [term, whole = "", fraction = "", unit = ""] of terms.matchAll(TERM)) {
    total +=
      (BigInt(whole + fraction) * (NANOSECONDS[unit] ?? 0n)) / 10n ** BigInt(fraction.length);
    length += term.length;
  }
  if ((terms !== "0" && (length === 0 || length < terms.length)) || total >= 2n ** 63n) {
    return undefined;
  }
  return (text.startsWith("-") && total > 0n ? "-" : "") + format(total);
}

function format(total: bigint): string {
  if (total === 0n) {
    return "0s";
  }
  if (total < 1000n) {
    return `${total}ns`;
  }
  if (total < SECOND) {
    return total < 1_000_000n ? `${decimal(total, 3)}\u00b5s` : `${decimal(total, 6)}ms`;
  }
  const minutes = total / (60n * SECOND);
  const hoursText = minutes >= 60n ? `${minutes / 60n}h` : "";
  const minutesText = minutes > 0n ? `${minutes % 60n}m` : "";
  return `${hoursText}${minutesText}${decimal(total % (60n * SECOND), 9)}s`;
}

function decimal(value: bigint, places: number): string {
  const digits = String(value).padStart(places + 1, "0");
  return `${digits.slice(0, -places)}.${digits.slice(-places)}`.replace(/\.?0*$/, "");
}
