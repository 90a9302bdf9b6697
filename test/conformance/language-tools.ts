import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { GoTool } from "../../tools/toolchain/go";
import { PULUMI_VERSION } from "../../tools/toolchain/pulumi";

/** The last release whose Python host is in a module that the Go proxy serves. */
const HOST_MODULE = "github.com/pulumi/pulumi/sdk/v3@v3.68.0";
const PYTHON_EXEC = "pulumi-language-python-exec";

export const SDK_GENERATOR: GoTool = {
  name: `sdk-generator-${PULUMI_VERSION}`,
  package: ".",
  takes: "2 minutes",
  async prepare(folder, go) {
    copyFileSync(join(__dirname, "sdk-generator", "main.go"), join(folder, "main.go"));
    await go("get", `github.com/pulumi/pulumi/pkg/v3@v${PULUMI_VERSION}`);
  },
};

export const PYTHON_HOST: GoTool = {
  name: "pulumi-language-python",
  package: HOST_MODULE.replace("@", "/python/cmd/pulumi-language-python@"),
  takes: "30 seconds",
  companions: [PYTHON_EXEC],
  async prepare(folder, go) {
    const { Dir } = JSON.parse(await go("mod", "download", "-json", HOST_MODULE));
    const script = readFileSync(join(Dir, "python", "cmd", PYTHON_EXEC));
    writeFileSync(join(folder, PYTHON_EXEC), script, { mode: 0o755 });
  },
};
