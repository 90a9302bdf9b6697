// Text from a preview reaches Markdown in two ways only: as a label, or as a line in a fence.

const LONGEST_LABEL = 1200;
const LONGEST_LINE = 2000;

const UNSAFE_IN_LABEL = /[^\p{L}\p{N} .,:/_?()-]/gu;
/** These could end a line, steer a terminal or reorder what the reviewer reads. */
const INVISIBLE = /[\p{Cc}\p{Cf}\p{Cs}\p{Zl}\p{Zp}]/gu;

/** A name, percent-encoded down to what means nothing in HTML, a code span or a table's cell. */
export function label(text: string): string {
  const encoded = clip(text, LONGEST_LABEL).replace(UNSAFE_IN_LABEL, (character) =>
    Buffer.from(character).toString("hex").toUpperCase().replace(/../g, "%$&"),
  );
  return encoded.trim() || "-";
}

/** Any text as one line of a fence. Since it starts with `sign`, it can never close the fence. */
export function fencedLine(sign: "+" | "-" | "!" | "#", text: string): string {
  const visible = text
    .replaceAll("\t", " ")
    .replace(INVISIBLE, (character) => `\\u{${character.codePointAt(0)?.toString(16)}}`);
  return `${sign} ${clip(visible, LONGEST_LINE)}`;
}

function clip(text: string, length: number): string {
  if (text.length <= length) {
    return text;
  }
  const start = text.slice(0, length).replace(/\p{Cs}$/u, "");
  return `${start} (cut: ${text.length - start.length} more characters)`;
}
