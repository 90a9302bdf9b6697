import { TemplateError } from "./values";

/** A word, literal or mark between `{{` and `}}`. */
export interface Token {
  readonly text: string;
  /** `(a).b` reads a field of `(a)`, while `(a) .b` are two arguments. */
  readonly touchesPrevious: boolean;
}

export interface Action {
  readonly tokens: Token[];
  readonly line: number;
}

const OPENING = /\{\{(-[ \t\n])?/g;
const CLOSING = /[ \t\n]+-\}\}[ \t\n]*|[ \t\n]*\}\}/y;
const TOKEN = /([ \t\n]*)("(?:[^"\\\n]|\\.)*"|`[^`]*`|:=|[=|(),]|[-+$]?[\p{L}\d_.]+|\$)/uy;
const COMMENT = /\/\*[^]*?\*\//y;

/** Cuts a template into its text, trimmed as `{{-` and `-}}` ask, and its actions. */
export function scan(source: string): (string | Action)[] {
  const pieces: (string | Action)[] = [];
  let position = 0;
  let line = 1;
  const take = (pattern: RegExp): RegExpExecArray | null => {
    pattern.lastIndex = position;
    const match = pattern.exec(source);
    if (match) {
      line += source.slice(position, pattern.lastIndex).split("\n").length - 1;
      position = pattern.lastIndex;
    }
    return match;
  };

  for (;;) {
    const start = position;
    const opening = take(OPENING);
    const text = source.slice(start, opening?.index);
    pieces.push(opening?.[1] ? text.trimEnd() : text);
    if (!opening) {
      return pieces;
    }
    const action: Action = { tokens: [], line };
    const isComment = take(COMMENT) !== null;
    while (!take(CLOSING)) {
      const token = !isComment && take(TOKEN);
      if (!token) {
        throw new TemplateError(
          "This `{{` cannot be read. Check its quotes and its `}}`.",
          action.line,
        );
      }
      const [, space, word = ""] = token;
      action.tokens.push({ text: word, touchesPrevious: space === "" });
    }
    if (!isComment) {
      pieces.push(action);
    }
  }
}

const ESCAPE = /\\(x[\da-fA-F]{2}|u[\da-fA-F]{4}|[^])/g;
const ESCAPED: Readonly<Record<string, string>> = {
  n: "\n",
  r: "\r",
  t: "\t",
  '"': '"',
  "\\": "\\",
};

/** The text that a string literal stands for. */
export function unquote(literal: string): string {
  const body = literal.slice(1, -1);
  if (literal.startsWith("`")) {
    return body;
  }
  return body.replace(ESCAPE, (_, code: string) => {
    const character =
      code.length > 1 ? String.fromCharCode(parseInt(code.slice(1), 16)) : ESCAPED[code];
    if (character === undefined) {
      throw new TemplateError("A string has an unknown escape. Double the backslash.");
    }
    return character;
  });
}
