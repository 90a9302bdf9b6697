import assert from "node:assert/strict";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import schema from "../../schema.json";
import { ensureBuilt } from "../../tools/build";
import { execute } from "../../tools/process";
import { ROOT } from "../../tools/root";
import { ensurePulumi } from "../../tools/toolchain/pulumi";

describe("the package", function () {
  this.timeout(120_000);

  it("has a schema that Pulumi accepts", async () => {
    const { command } = await ensurePulumi();
    const home = mkdtempSync(join(tmpdir(), "talospan-"));
    const env = { PULUMI_HOME: home, PULUMI_SKIP_UPDATE_CHECK: "true" };
    await execute(command, ["schema", "check", "schema.json"], { cwd: ROOT, env }).finally(() =>
      rmSync(home, { recursive: true }),
    );
  });

  it("describes every field", () => {
    const owners = [
      ...Object.entries({ ...schema.resources, ...schema.types }),
      ...Object.entries(schema.functions).flatMap(([token, { inputs, outputs }]) => [
        [token, inputs],
        [token, outputs],
      ]),
    ];
    const undescribed = owners.flatMap(([token, { properties, inputProperties }]) =>
      [...Object.entries(properties ?? {}), ...Object.entries(inputProperties ?? {})]
        .filter(([, { description }]) => !description)
        .map(([name]) => `${token}.${name}`),
    );
    assert.deepEqual(undescribed, []);
  });

  it("loads no other library than Pulumi when a program imports it", async () => {
    await ensureBuilt();
    const script = `
      require("@pulumi/pulumi");
      const before = new Set(Object.keys(require.cache));
      require("pulumi-talospan");
      require("pulumi-talospan/hetzner");
      console.log(Object.keys(require.cache).filter((file) => !before.has(file)).join("\\n"));`;
    const loaded = (await execute(process.execPath, ["-e", script], { cwd: ROOT })).split("\n");
    assert.ok(loaded.includes(join(ROOT, "dist", "sdk", "index.js")));
    const heavy = loaded.filter((file) =>
      /node_modules|provider.resources/.test(file.replace(ROOT, "")),
    );
    assert.deepEqual(heavy, []);
  });
});
