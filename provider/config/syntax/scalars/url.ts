/** A URL as Go splits it. The WHATWG `URL` would drop default ports and add a slash. */
interface UrlParts {
  readonly scheme: string;
  /** What follows the scheme when no slash does, as in `base:6443`. */
  readonly opaque: string;
  /** With its `@`. */
  readonly user: string;
  readonly host: string;
  readonly path: string;
  /** With its `?`. */
  readonly query: string;
  readonly fragment: string;
  readonly hasSlashes: boolean;
}

const PARTS = /^(?:([a-z][a-z\d+.-]*):)?(?:\/\/([^/?#]*))?([^?#]*)(\?[^#]*)?(?:#(.*))?$/is;
const HOST = /^(\[[^\]\s]*\](:\d*)?|[^[\s\\^`{|}]*)$/;
const USER = /^[\w.:~!$&'()*+,;=%@-]*$/;
const BROKEN_ESCAPE = /%(?![\da-f]{2})/i;

/** The URL as Go writes it back, or `undefined` where Go refuses it. */
export function normalUrl(text: string): string | undefined {
  const parts = splitUrl(text);
  return parts && joinUrl(parts);
}

/** Talos merges URLs part by part, so a path or query outlives a patch that has none. */
export function mergeUrls(base: string, patch: string): string {
  const [baseParts, patchParts] = [splitUrl(base), splitUrl(patch)];
  if (!baseParts || !patchParts) {
    return patch;
  }
  const given = Object.entries(patchParts).filter(([, part]) => part);
  return joinUrl({ ...baseParts, opaque: "", ...Object.fromEntries(given) });
}

function splitUrl(text: string): UrlParts | undefined {
  const [, scheme = "", authority, rest = "", query = "", fragment = ""] = PARTS.exec(text) ?? [];
  const hasSlashes = authority !== undefined;
  const user = authority?.slice(0, authority.lastIndexOf("@") + 1) ?? "";
  const host = authority?.slice(user.length) ?? "";
  const opaque = scheme && !hasSlashes && !rest.startsWith("/") ? rest : "";
  const path = opaque ? "" : rest;
  const port = /^https?$/i.test(scheme) ? /^[^:]*:\d*$/ : /:\d*$/;
  const isBroken =
    /[^\P{Cc}\x80-\x9f]|\p{Cs}/u.test(text) ||
    [user, host, path, fragment].some((part) => BROKEN_ESCAPE.test(part)) ||
    !USER.test(user) ||
    !HOST.test(host) ||
    (!host.startsWith("[") && host.includes(":") && !port.test(host)) ||
    /^[^/]*:/.test(path);
  if (isBroken) {
    return undefined;
  }
  return { scheme: scheme.toLowerCase(), opaque, user, host, path, query, fragment, hasSlashes };
}

function joinUrl(parts: UrlParts): string {
  const { scheme, opaque, user, host, path, query, fragment, hasSlashes } = parts;
  const slashes = hasSlashes && (user || host || path) ? "//" : "";
  const separator = host && /^[^/]/.test(path) ? "/" : "";
  const asciiHost = host.replace(/[^ -~]+/g, encodeURIComponent);
  const location = opaque || slashes + user + asciiHost + separator + escape(path);
  return (scheme && `${scheme}:`) + location + query + (fragment && `#${escape(fragment)}`);
}

function escape(text: string): string {
  return text.replace(/[^\w.~!$&'()*+,;=:@/?%[\]-]+/g, encodeURIComponent);
}
