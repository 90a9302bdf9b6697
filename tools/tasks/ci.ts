import { messageOf } from "../../provider/base/errors";
import { execute, runMain } from "../process";
import { ROOT } from "../root";
import { printTally, runSuite, type Tally } from "../suite";

const CHECKS = [["lint"], ["typecheck"], ["generate", "--", "--check"]];

async function passes(script: string[]): Promise<boolean> {
  try {
    await execute("npm", ["run", "--silent", ...script], { cwd: ROOT });
    console.log(`✔ npm run ${script.join(" ")}`);
    return true;
  } catch (error) {
    console.log(`✖ ${messageOf(error)}`);
    return false;
  }
}

/** The last line counts the tests. A failed check, or a suite that cannot start, is one failure. */
runMain(async () => {
  const checks = await Promise.all(CHECKS.map(passes));
  const tests = await runSuite("test", []).catch((error: unknown): Tally => {
    console.log(`✖ ${messageOf(error)}`);
    return { passed: 0, failed: 1 };
  });
  printTally({ ...tests, failed: tests.failed + checks.filter((passed) => !passed).length });
});
