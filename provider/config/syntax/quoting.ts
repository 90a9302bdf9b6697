import { OLD_BOOLEANS, resolveScalar } from "./resolve";

/** Anything but tabs, line feeds and the characters that Go writes as they are. */
const UNPRINTABLE = /[^\t\n\x20-\x7e\xa0-\u2027\u202a-\ud7ff\ue000-\ufefe\uff00-\ufffd]/;
const TO_ESCAPE = new RegExp(`[\\t\\n"\\\\]|${UNPRINTABLE.source}`, "gu");
const READS_AS_SYNTAX = /^([ #,[\]{}&*!|>'"%@`]|[-?]( |$)|---|\.\.\.)|:( |$)| #| $/;
const BASE_60 = /^[-+]?\d[\d_]*(:[0-5]?\d)+(\.[\d_]*)?$/;
const TIMESTAMP =
  /^(\d{4})-(\d\d?)-(\d\d?)(?:([Tt]| +)([01]?\d|2[0-3])(?::[0-5]?\d){2}(?:[.,]\d+)?(Z|[-+]\d\d:\d\d)?)?$/;

const ESCAPES: Readonly<Record<string, string>> = {
  "\0": "0",
  "\x07": "a",
  "\b": "b",
  "\t": "t",
  "\n": "n",
  "\v": "v",
  "\f": "f",
  "\r": "r",
  "\x1b": "e",
  '"': '"',
  "\\": "\\",
  "\x85": "N",
  "\u2028": "L",
  "\u2029": "P",
};

/** Whether Go writes this text as a `|` block. */
export function fitsBlock(text: string): boolean {
  return text.includes("\n") && /\S/.test(text) && !/ (\n|$)/.test(text) && !UNPRINTABLE.test(text);
}

/** A `|` block whose lines stand at column `indent`, which is `step` deeper than their parent. */
export function blockOf(text: string, indent: number, step: number): string {
  // Go writes 4 here whatever the step, and nothing after a line feed or before a tab. Its own
  // parser then misreads the text, so this is the one place where we write other bytes than it.
  const hint = /^\n*[ \t]/.test(text) ? step : "";
  const ending = text.endsWith("\n\n") ? "+" : text.endsWith("\n") ? "" : "-";
  const padding = " ".repeat(indent);
  const lines = (ending === "-" ? text : text.slice(0, -1)).split("\n");
  return `|${hint}${ending}\n${lines.map((line) => line && padding + line).join("\n")}`;
}

/** Text on one line, quoted as Go quotes it. In `extraArgs` it leaves `yes` and `1:30` bare. */
export function inlineText(text: string, isArgument: boolean = false): string {
  const readsAsYaml11 = OLD_BOOLEANS.has(text) || (text.length < 1000 && BASE_60.test(text));
  if (readsAsOtherType(text) || (readsAsYaml11 && !isArgument) || needsEscapes(text)) {
    return `"${text.replace(TO_ESCAPE, escape)}"`;
  }
  return READS_AS_SYNTAX.test(text) ? `'${text.replaceAll("'", "''")}'` : text;
}

function needsEscapes(text: string): boolean {
  return /[\t\n]/.test(text) || UNPRINTABLE.test(text);
}

function readsAsOtherType(text: string): boolean {
  const value = resolveScalar({ form: "scalar", text, plain: true, source: "" });
  return typeof value !== "string" || text === "<<" || isTimestamp(text);
}

function isTimestamp(text: string): boolean {
  const [, year, month, day, separator, , zone] = TIMESTAMP.exec(text) ?? [];
  if (year === undefined || /t/i.test(separator ?? "") !== (zone !== undefined)) {
    return false;
  }
  const date = new Date(Date.UTC(Number(year), Number(month) - 1, Number(day)));
  return date.getUTCMonth() === Number(month) - 1;
}

function escape(character: string): string {
  // Half a surrogate pair is not Unicode, and becomes the replacement character as it does in UTF-8.
  const code = /\p{Cs}/u.test(character) ? 0xfffd : (character.codePointAt(0) ?? 0);
  const [letter, width] = code <= 0xff ? ["x", 2] : code <= 0xffff ? ["u", 4] : ["U", 8];
  return `\\${ESCAPES[character] ?? letter + code.toString(16).toUpperCase().padStart(width, "0")}`;
}
