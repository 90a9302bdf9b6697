import assert from "node:assert/strict";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { Workspace } from "../../cli/sandbox/workspace";
import { ensurePulumi } from "../../tools/toolchain/pulumi";
import { useFolders } from "./support";

describe("the stack of talospan sandbox", () => {
  const newFolder = useFolders();
  const home = process.cwd();
  afterEach(() => process.chdir(home));

  it("leaves the settings of a real stack called sandbox alone, and none of its own", async () => {
    await ensurePulumi();
    process.chdir(newFolder());
    const settings = "config:\n  test:nodes: [real.example.com]\n";
    writeFileSync("Pulumi.yaml", "name: test\nruntime: nodejs\n");
    writeFileSync("Pulumi.sandbox.yaml", settings);

    const workspace = new Workspace({});
    assert.equal(await workspace.createStack().finally(() => workspace.remove()), true);
    assert.equal(readFileSync("Pulumi.sandbox.yaml", "utf8"), settings);
    assert.deepEqual(readdirSync(".").sort(), ["Pulumi.sandbox.yaml", "Pulumi.yaml"]);
  });
});
