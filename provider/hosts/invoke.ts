import type { Task } from "../base/reporter";
import type { FunctionDeclaration } from "../resources/declaration";
import { parseInputs } from "./inputs";
import type { Values } from "./values";

export async function invoke(
  declaration: FunctionDeclaration,
  given: Values,
  task: Task,
): Promise<Values> {
  return declaration.invoke(parseInputs(declaration.inputs, given), task);
}
