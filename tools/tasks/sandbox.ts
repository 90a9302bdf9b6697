import { join } from "node:path";
import { ensureBuilt } from "../build";
import { runMain } from "../process";
import { ROOT } from "../root";
import { ensurePulumi } from "../toolchain/pulumi";

// `talospan sandbox` from a clone, which first needs the package built and a Pulumi CLI.
runMain(async () => {
  await ensurePulumi();
  await ensureBuilt();
  process.argv.splice(2, 0, "sandbox");
  require(join(ROOT, "dist", "cli", "main.js"));
});
