import { isIPv4, isIPv6 } from "node:net";
import { IPv6 } from "ipaddr.js";

// Each function gives the text as Go writes it back, or `undefined` where Go refuses it.

export function normalAddress(text: string): string | undefined {
  if (isIPv4(text)) {
    return text;
  }
  const [, bare = "", zone = ""] = /^([^%]{2,45})(%.+)?$/.exec(text) ?? [];
  if (!isIPv6(bare)) {
    return undefined;
  }
  // The library would read `::1.2.3.4` as an IPv4-mapped address.
  const address = IPv6.parse(bare.replace(/^::(?=\d+\.)/, "::0:"));
  const normal = address.isIPv4MappedAddress()
    ? `::ffff:${address.toIPv4Address().toString()}`
    : address.toRFC5952String();
  return normal + zone;
}

export function normalPrefix(text: string): string | undefined {
  const [, bare = "", bits] = /^([^%/]+)\/(0|[1-9]\d{0,2})$/.exec(text) ?? [];
  const address = normalAddress(bare);
  return address && Number(bits) <= (isIPv4(address) ? 32 : 128) ? `${address}/${bits}` : undefined;
}

export function normalAddressPort(text: string): string | undefined {
  const [, version6, version4, digits] = /^(?:\[(.+)\]|([\d.]+)):(\d+)$/.exec(text) ?? [];
  const address = normalAddress(version6 ?? version4 ?? "");
  const port = Number(digits);
  if (!address || port > 65535 || isIPv4(address) !== (version4 !== undefined)) {
    return undefined;
  }
  return version4 ? `${address}:${port}` : `[${address}]:${port}`;
}

/** Any number of bytes in hex, with or without colons. */
export function normalMac(text: string): string | undefined {
  const digits = text.replaceAll(":", "").toLowerCase();
  const isHex = digits.length % 2 === 0 && !/[^\da-f]/.test(digits);
  return isHex ? (digits.match(/../g) ?? []).join(":") : undefined;
}

export function normalPortRange(text: string): string | number | undefined {
  const [low = NaN, high = NaN] = /^(\d+)-(\d+)$/.exec(text)?.slice(1).map(Number) ?? [];
  if (!(low <= 65535 && high <= 65535)) {
    return undefined;
  }
  return low === high ? low : `${low}-${high}`;
}
