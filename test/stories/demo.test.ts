import assert from "node:assert/strict";
import { Story } from "../../tools/demo/story";
import { assertNoLeak, secretsOf } from "../support/leaks";

describe("the demo's story", function () {
  this.timeout(600_000);
  let story: Story | undefined;
  after(() => story?.end());

  it("runs, with no key or token in any output or in the exported stack", async () => {
    const silent = () => undefined;
    story = await Story.begin({ heading: silent, command: silent, say: silent });
    await story.buildCluster();
    await story.addWorkers();
    await story.repairDrift();

    const detailed = await story.stack.refresh("--diff");
    const exported = await story.stack.export();
    const revealed = await story.stack.export("--show-secrets");
    await story.windDown();

    const { plaintext } = revealed.resources.find(({ type }) => type.endsWith(":Secrets"))!.outputs!
      .yaml as { plaintext: string };
    const bundle = JSON.parse(plaintext);
    assert.ok(
      secretsOf(bundle).some((secret) => revealed.text.includes(secret)),
      "the search can find",
    );
    assertNoLeak(bundle, {
      output: story.transcript.join("\n"),
      refresh: detailed.output,
      state: exported.text,
    });
  });
});
