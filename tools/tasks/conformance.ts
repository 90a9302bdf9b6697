import { runMain } from "../process";
import { printTally, runSuite } from "../suite";

runMain(async () => printTally(await runSuite("conformance", process.argv.slice(2))));
