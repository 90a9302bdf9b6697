import { Stack, type StackOptions } from "../../tools/stack";

export type { Stack };

/** A story makes several commands, each of which takes seconds on a busy machine. */
const STORY_TIMEOUT_MS = 300_000;

/**
 * Call it in a `describe`, before its tests. It gives them time, and answers with a function that
 * creates real stacks, which are removed after the last test.
 */
export function useStacks(suite: Mocha.Suite): (options: StackOptions) => Promise<Stack> {
  const stacks: Stack[] = [];
  suite.timeout(STORY_TIMEOUT_MS);
  suite.afterAll(() => Promise.all(stacks.map((stack) => stack.dispose())));
  return async (options) => {
    const stack = await Stack.create(options);
    stacks.push(stack);
    return stack;
  };
}
