import { normalUrl } from "../syntax/scalars/url";
import { PORT } from "./addresses";
import { either, type Format } from "./checks";

export interface Url {
  readonly scheme: string;
  /** The host name with its port. */
  readonly host: string;
  readonly hostname: string;
  readonly port: string;
  readonly path: string;
}

const URL_PARTS = /^(?:([a-z][a-z\d+.-]*):)?(?:\/\/(?:[^/?#]*@)?([^/?#]*))?([^?#]*)/;

/** Reads a URL as Go does. `new URL` would repair what Talos refuses, and refuse what it takes. */
function parseUrl(text: string): Url | undefined {
  const normal = normalUrl(text);
  if (!normal) {
    return undefined;
  }
  const [, scheme = "", host = "", path = ""] = URL_PARTS.exec(normal) ?? [];
  const [portWithColon = "", port = ""] = /:(\d*)$/.exec(host) ?? [];
  const hostname = host.slice(0, host.length - portWithColon.length);
  return { scheme, host, hostname, port, path };
}

export function urlWhere(expected: string, test: (url: Url) => boolean): Format {
  return {
    expected,
    accepts: (text) => {
      const url = parseUrl(text);
      return url !== undefined && test(url);
    },
  };
}

export function urlWithScheme(...schemes: string[]): Format {
  return urlWhere(`a URL that starts with ${prefixes(schemes)}`, (url) =>
    schemes.includes(url.scheme),
  );
}

export function urlWithHost(...schemes: string[]): Format {
  return urlWhere(
    `a URL that starts with ${prefixes(schemes)} and a host`,
    (url) => schemes.includes(url.scheme) && url.hostname !== "",
  );
}

export function hasNoPath({ path }: Url): boolean {
  // Without a leading slash, Go takes the rest for an opaque part and not for a path.
  return path === "/" || !path.startsWith("/");
}

/** Talos checks the host and the port of an endpoint, and not its scheme. */
export const ENDPOINT: Format = urlWhere(
  "a URL with a scheme and a host, such as https://example.com:6443; an IPv6 address goes in " +
    "brackets, and a port is at most 65535",
  ({ host, hostname, port }) => {
    const isBareIpv6 = host.split(":").length > 3 && !host.startsWith("[");
    return hostname !== "" && !isBareIpv6 && (port === "" || PORT.accepts(port));
  },
);

export const HTTP_URL: Format = urlWithScheme("http", "https");

function prefixes(schemes: readonly string[]): string {
  return either(schemes.map((scheme) => `${scheme}://`));
}
