import { existsSync, readFileSync } from "node:fs";
import { messageOf, UserError } from "../../provider/base/errors";
import { decodeText } from "../../provider/config/syntax/text";
import { isLoopbackUrl } from "../../sandbox/loopback";
import type { Order } from "./control";

const TIMEOUT_MS = 30_000;
const ADVICE = 'Run "talospan sandbox" in another terminal, and set the variables that it prints.';

/** Gives the running sandbox an order, and returns its answer. */
export async function send(order: Order): Promise<string> {
  const url = process.env.TALOSPAN_SANDBOX ?? "";
  if (!isLoopbackUrl(url)) {
    throw new UserError(`TALOSPAN_SANDBOX names no sandbox on this computer. ${ADVICE}`);
  }
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  const response = await fetch(url, { method: "POST", body: JSON.stringify(order), signal }).catch(
    () => {
      throw new UserError(`The sandbox does not answer. ${ADVICE}`);
    },
  );
  const text = await response.text();
  if (!response.ok) {
    throw new UserError(text);
  }
  return text;
}

/** Every patch has a colon and a space or a quote in it, so a word without is meant as a file. */
export function readPatch(argument: string): string | object {
  const path = argument.replace(/^@/, "");
  if (!existsSync(path) && /:\s|":/.test(argument)) {
    return argument;
  }
  try {
    return { $file: path, $text: decodeText(readFileSync(path), path) };
  } catch (error) {
    throw new UserError(`Cannot read the patch: ${messageOf(error)}. Give a file, or YAML text.`);
  }
}
