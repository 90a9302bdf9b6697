import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { parse } from "yaml";
import { ensureBuilt } from "../../tools/build";
import { ROOT } from "../../tools/root";
import { CLI, node, planOf, previewText, run, useFolders } from "./support";

const workflow = (name) => parse(readFileSync(join(ROOT, "examples/github-actions", name), "utf8"));
const preview = workflow("preview.yaml");
const drift = workflow("drift.yaml");

/** Pulumi replays a preview, and GitHub's client notes what it would post. */
const TOOLS = {
  pulumi: 'cat given.json; exit "$PULUMI_EXIT"',
  npm: "true",
  npx: `[ "$1 $2" = "--no talospan" ] && shift 2 && exec "$NODE" "$CLI" "$@"`,
  gh: 'cp "$5" posted.md',
};

describe("the example workflows", function () {
  this.timeout(300_000);
  const newFolder = useFolders();
  before(ensureBuilt);

  /** Runs each job's commands as GitHub does, and answers with the exit code of the first job. */
  async function runJobs({ jobs }, given: string, pulumiExit = 0) {
    const cwd = newFolder();
    writeFileSync(join(cwd, "given.json"), given);
    for (const [name, script] of Object.entries(TOOLS)) {
      writeFileSync(join(cwd, name), `#!/bin/sh\n${script}\n`, { mode: 0o755 });
    }
    const env = {
      PATH: cwd + delimiter + process.env.PATH,
      NODE: process.execPath,
      CLI,
      PULUMI_EXIT: String(pulumiExit),
      GITHUB_STEP_SUMMARY: "summary.md",
    };
    const codes = [];
    for (const { steps } of Object.values<{ steps: { run?: string }[] }>(jobs)) {
      const script = steps.flatMap((step) => step.run ?? []).join("\n");
      codes.push(
        (await run("bash", ["--noprofile", "--norc", "-e", "-c", script], { cwd, env })).code,
      );
    }
    return { code: codes[0], read: (file) => readFileSync(join(cwd, file), "utf8") };
  }

  it("give the keys only to approved runs from this repository, and no text to a shell", () => {
    assert.equal(preview.on, "pull_request");
    assert.match(preview.jobs.preview.if, /head\.repo\.full_name == github\.repository$/);
    for (const { permissions, jobs } of [preview, drift]) {
      assert.deepEqual(permissions, { contents: "read" });
      for (const job of Object.values<ReturnType<typeof parse>>(jobs)) {
        const hasKeys = JSON.stringify(job).includes("secrets.");
        assert.equal(job.environment !== undefined, hasKeys);
        assert.equal(job.permissions === undefined, hasKeys);
        job.steps.forEach((step) => assert.doesNotMatch(step.run ?? "", /\$\{\{/));
      }
    }
  });

  it("post the report, and save the one that `up` is held to", async () => {
    const { code, read } = await runJobs(
      preview,
      previewText([planOf("a", [node("w-1", "reboot")])]),
    );
    assert.equal(code, 0);
    assert.match(read("posted.md"), /^### Talos: 1 node changed, 1 reboot/);
    assert.equal(JSON.parse(read("report.json")).disruptions.length, 1);
  });

  it("fail, and say so in the comment, when Pulumi does not start", async () => {
    const { code, read } = await runJobs(preview, "", 255);
    assert.equal(code, 1);
    assert.match(read("posted.md"), /failed/);
  });

  const drifted = node("w-1", "live change", ["drift", "a: 1 -> 2"]);
  const unreachable = node("w-1", "nothing", ["not checked", "no answer in time"]);
  for (const [title, given, pulumiExit, expected] of [
    ["nothing differs", previewText(), 0, 0],
    ["a node has drifted", previewText([planOf("a", [drifted])]), 0, 2],
    ["a node is unreachable", previewText([planOf("a", [unreachable])]), 0, 3],
    ["the preview is cut off", previewText().slice(0, -9), 0, 1],
    ["Pulumi fails without saying why", previewText(), 255, 255],
  ] as const) {
    it(`end the drift check with ${expected} when ${title}`, async () => {
      assert.equal((await runJobs(drift, given, pulumiExit)).code, expected);
    });
  }
});
