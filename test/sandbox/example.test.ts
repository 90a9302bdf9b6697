import assert from "node:assert/strict";
import { ensureBuilt } from "../../tools/build";
import { execute } from "../../tools/process";
import { ROOT } from "../../tools/root";

describe("examples/sandbox", () => {
  it("tells who cost the quorum, and leaves nothing that keeps the process alive", async function () {
    this.timeout(300_000);
    await ensureBuilt();
    const args = ["--import", "tsx", "examples/sandbox/index.ts"];
    const output = await execute(process.execPath, args, { cwd: ROOT });
    assert.equal(output, "127.10.0.12 cost etcd its quorum: config\n");
  });
});
