import { closestMatch } from "../../../provider/base/suggest";
import { LIMITS } from "../../../provider/config/syntax/limits";
import { type Token, unquote } from "./tokens";
import { TemplateError, type Value } from "./values";

export type Operand =
  | { readonly type: "literal"; readonly value: Value }
  | { readonly type: "function"; readonly name: string }
  /** `.a.b` or `$x.a`: `root` is `.` or the variable. */
  | { readonly type: "path"; readonly root: string; readonly fields: string[] }
  | { readonly type: "group"; readonly commands: Command[]; readonly fields: string[] };

/** A function and its arguments, or one value. */
export type Command = [head: Operand, ...args: Operand[]];

export interface Pipeline {
  readonly variables: string[];
  /** `=`, which changes a variable, rather than `:=`, which makes one. */
  readonly assigns: boolean;
  readonly commands: Command[];
}

const CONSTANTS = new Map<string, Value>([
  ["true", true],
  ["false", false],
  ["nil", null],
]);

/** Reads what stands in one action, after any keyword. It uses the tokens up. */
export function parsePipeline(tokens: Token[], functions: readonly string[]): Pipeline {
  const sign = tokens.findIndex(({ text }) => text === ":=" || text === "=");
  const declaration = tokens.splice(0, sign + 1).map(({ text }) => text);
  const variables = declaration.slice(0, -1).filter((text) => text !== ",");
  if (sign === 0 || !variables.every((name) => /^\$[^.]*$/.test(name))) {
    throw new TemplateError("Only a variable, such as `$name`, can stand before `:=` or `=`.");
  }
  const commands = parseCommands(tokens, functions, 0);
  if (tokens.length > 0) {
    throw new TemplateError("A `)` has no `(`. Remove it.");
  }
  return { variables, assigns: declaration.at(-1) === "=", commands };
}

function parseCommands(tokens: Token[], functions: readonly string[], depth: number): Command[] {
  if (depth > LIMITS.depth) {
    throw new TemplateError(`Brackets go deeper than the limit of ${LIMITS.depth}. Use variables.`);
  }
  const commands: Operand[][] = [[]];
  while (tokens[0] && tokens[0].text !== ")") {
    const { text } = tokens[0];
    tokens.shift();
    if (text === "|") {
      commands.push([]);
    } else {
      const operand =
        text === "(" ? parseGroup(tokens, functions, depth + 1) : parseWord(text, functions);
      commands.at(-1)?.push(operand);
    }
  }
  if (!commands.every((command): command is Command => command.length > 0)) {
    throw new TemplateError("A value is missing here. Add one, such as `.Node.Host`.");
  }
  return commands;
}

function parseGroup(tokens: Token[], functions: readonly string[], depth: number): Operand {
  const commands = parseCommands(tokens, functions, depth);
  if (!tokens.shift()) {
    throw new TemplateError("A `(` is never closed. Add its `)`.");
  }
  const hasFields = tokens[0]?.touchesPrevious && tokens[0].text.startsWith(".");
  const fields = (hasFields && tokens.shift()?.text.split(".").slice(1)) || [];
  return { type: "group", commands, fields };
}

function parseWord(text: string, functions: readonly string[]): Operand {
  const value = literalOf(text);
  if (value !== undefined) {
    return { type: "literal", value };
  }
  if (/^[.$]/.test(text)) {
    const [root, ...fields] = text === "." ? [""] : text.split(".");
    return { type: "path", root: root || ".", fields };
  }
  if (!functions.includes(text)) {
    const guess = closestMatch(text, functions);
    throw new TemplateError(
      `\`${text}\` is not among the supported template functions. ` +
        `${guess ? `Did you mean \`${guess}\`? Else write` : "Write"} this patch in the program.`,
    );
  }
  return { type: "function", name: text };
}

function literalOf(text: string): Value | undefined {
  if (/^["`]/.test(text)) {
    return unquote(text);
  }
  const [, sign, digits] = /^([-+]?)(0[xX][\da-fA-F]+|0o?[0-7]+|0|[1-9]\d*)$/.exec(text) ?? [];
  if (digits !== undefined) {
    return BigInt(digits.replace(/^0(?=\d)/, "0o")) * (sign === "-" ? -1n : 1n);
  }
  return /^[-+]?(\d*\.\d+|\d+\.?)(e\d+)?$/.test(text) ? Number(text) : CONSTANTS.get(text);
}
