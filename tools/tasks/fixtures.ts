import { existsSync } from "node:fs";
import { join, relative } from "node:path";
import { UserError } from "../../provider/base/errors";
import { VERSION } from "../../provider/base/version";
import { HOSTS, RELEASED } from "../fixtures/layout";
import { record } from "../fixtures/record";
import { runMain } from "../process";
import { ROOT } from "../root";

// Records the stacks of the version in package.json, and leaves those of the others alone.
runMain(async () => {
  const release = join(RELEASED, VERSION);
  if (!existsSync(release)) {
    throw new UserError(`Copy the last release's folder to ${relative(ROOT, release)} first.`);
  }
  for (const host of HOSTS) {
    console.log(`Recording ${relative(ROOT, join(release, host))}...`);
    await record(join(release, host));
  }
});
