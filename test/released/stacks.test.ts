import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { kindOf } from "../../cli/urn";
import { VERSION } from "../../provider/base/version";
import { components, resources } from "../../provider/resources/catalog";
import { HOSTS, RELEASED, RELEASES, SERVICES, STACK_FILE } from "../../tools/fixtures/layout";
import { useStacks } from "../support/stack";

/** Certificates come up for renewal, which is a change. So the preview runs on the stack's day. */
function clockAt(time: string) {
  return {
    NODE_OPTIONS: `--require ${JSON.stringify(join(RELEASED, "clock.js"))}`,
    CLOCK_BEHIND_MS: String(Date.now() - Date.parse(time)),
  };
}

describe("a stack that a release wrote", function () {
  const createStack = useStacks(this);

  it("has every kind of resource, for the version in package.json", () => {
    for (const host of HOSTS) {
      const text = readFileSync(join(RELEASED, VERSION, host, STACK_FILE), "utf8");
      const kinds = JSON.parse(text).deployment.resources.map(({ urn }) => kindOf(urn));
      const missing = Object.keys({ ...resources, ...components }).filter(
        (kind) => !kinds.includes(kind),
      );
      assert.deepEqual(missing, [], host);
    }
  });

  for (const release of RELEASES) {
    for (const host of HOSTS) {
      it(`previews no change: ${release}, ${host}`, async () => {
        const folder = join(RELEASED, release, host);
        const { deployment } = JSON.parse(readFileSync(join(folder, STACK_FILE), "utf8"));
        const env = { ...SERVICES, HCLOUD_TOKEN: "0".repeat(64) };
        const stack = await createStack({ folder, env });
        await stack.run("stack", "import", "--file", STACK_FILE);

        Object.assign(stack.env, clockAt(deployment.manifest.time));
        const { output } = await stack.preview("--expect-no-changes", "--diff");
        const kept = deployment.resources.filter(({ type }) => !type.includes(":providers:"));
        assert.match(output, new RegExp(`\\b${kept.length} unchanged`));
      });
    }
  }
});
