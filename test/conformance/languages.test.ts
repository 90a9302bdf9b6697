import assert from "node:assert/strict";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Sandbox } from "../../sandbox";
import { execute } from "../../tools/process";
import { ROOT } from "../../tools/root";
import { ensureGoTool } from "../../tools/toolchain/go";
import { PULUMI_VERSION } from "../../tools/toolchain/pulumi";
import { nodesSeenBy } from "../support/running-cluster";
import { useStacks } from "../support/stack";
import { PYTHON_HOST, SDK_GENERATOR } from "./language-tools";

describe("the SDKs that Pulumi generates from schema.json", function () {
  const createStack = useStacks(this);
  this.timeout(30 * 60_000);
  let folder, sandbox;

  before(async () => {
    folder = mkdtempSync(join(tmpdir(), "talospan-sdks-"));
    await execute(await ensureGoTool(SDK_GENERATOR), [join(ROOT, "schema.json"), folder]);
  });

  after(async () => {
    await sandbox?.stop();
    rmSync(folder, { recursive: true, force: true });
  });

  it("compile in Go", async () => {
    const cwd = join(folder, "go");
    writeFileSync(join(cwd, "go.mod"), "module talospan/sdk\n\ngo 1.24\n");
    await execute("go", ["get", `github.com/pulumi/pulumi/sdk/v3@v${PULUMI_VERSION}`], { cwd });
    await execute("go", ["build", "-mod=mod", "-buildvcs=false", "./..."], { cwd });
    const listing = await execute("go", ["doc", "-short", "./talospan"], { cwd });
    assert.match(listing, /func NewSecrets\(/);
  });

  it("run a Python program", async () => {
    await ensureGoTool(PYTHON_HOST);
    const python = join(folder, "venv", "bin", "python");
    await execute("python3", ["-m", "venv", join(folder, "venv")]);
    await execute(python, [
      "-m",
      "pip",
      "install",
      `pulumi==${PULUMI_VERSION}`,
      join(folder, "python"),
    ]);
    await execute(python, ["-m", "compileall", "-q", join(folder, "python", "pulumi_talospan")]);

    sandbox = await Sandbox.start({ speed: 1000 });
    sandbox.hetzner.addSnapshot({ talosVersion: "v1.13.9" });
    const machine = await sandbox.addMachine();
    const stack = await createStack({
      folder: "examples/python",
      env: { ...sandbox.env, PULUMI_PYTHON_CMD: python },
      config: { clusterEndpoint: sandbox.clusterEndpoint, nodes: [machine.node], workers: 1 },
    });
    await stack.up();
    assert.equal((await nodesSeenBy((await stack.outputs()).kubeconfig)).length, 2);
    await stack.preview("--expect-no-changes");

    machine.patchConfig({ machine: { sysctls: { "vm.max_map_count": "1" } } });
    assert.match((await stack.preview()).output, /vm\.max_map_count.*1.*262144/);
  });
});
