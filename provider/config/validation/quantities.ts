const SECONDS_IN = { ns: 1e-9, us: 1e-6, µs: 1e-6, ms: 1e-3, s: 1, m: 60, h: 3600 } as const;
const DURATION_TERM = /(\d+(?:\.\d*)?)(ns|us|µs|ms|s|m|h)/g;

const BYTE_SIZE = /^([\d.,]+)\s*(?:([kmgtpe])(i?))?b?\s*$/i;
const BYTE_PREFIXES = "kmgtpe";

/** A duration as Talos writes it, such as `-1h0m0.5s`. An empty text is zero. */
export function durationSeconds(text: string): number {
  let seconds = 0;
  for (const [, amount, unit] of text.matchAll(DURATION_TERM)) {
    seconds += Number(amount) * SECONDS_IN[unit as keyof typeof SECONDS_IN];
  }
  return text.startsWith("-") ? -seconds : seconds;
}

/** The bytes in `10GB` or `1.5 GiB`. Anything else, such as `80%` or `-1GB`, gives NaN. */
export function byteSize(text: string): number {
  const [, amount, prefix, binary] = BYTE_SIZE.exec(text) ?? [];
  const exponent = prefix ? BYTE_PREFIXES.indexOf(prefix.toLowerCase()) + 1 : 0;
  return Math.floor(Number(amount?.replaceAll(",", "")) * (binary ? 1024 : 1000) ** exponent);
}
