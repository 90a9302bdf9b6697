import assert from "node:assert/strict";
import { generateSecrets } from "../../sdk/config";
import { useStacks } from "../support/stack";

const PROJECT = `
name: test
runtime: yaml
resources:
  main: { type: talospan:Secrets, options: { protect: true } }
`;

describe("pulumi import", function () {
  const createStack = useStacks(this);

  it("takes secrets into the stack, and not into the code that it prints", async () => {
    const secrets = await generateSecrets();
    const stack = await createStack({ files: { "Pulumi.yaml": PROJECT, "secrets.yaml": secrets } });
    const args = ["talospan:index:Secrets", "main", "secrets.yaml", "--yes", "--skip-preview"];
    const { output } = await stack.run("import", ...args);
    assert.ok(!output.includes(/bootstraptoken: (\S+)/.exec(secrets)[1]));

    await stack.up("--expect-no-changes");
    const { resources } = await stack.export("--show-secrets");
    const imported = resources.find(({ type }) => type === "talospan:index:Secrets");
    assert.equal(JSON.parse(imported.outputs.yaml.plaintext), secrets);
  });
});
