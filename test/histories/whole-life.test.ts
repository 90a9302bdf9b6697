import assert from "node:assert/strict";
import { parseSecrets } from "../../provider/config/secrets/parse";
import { useStacks } from "../support/stack";
import { BACKUP_KEY, restoreFrom } from "./changes";
import { PROGRAM, assertConverged, run } from "./engine";
import { Scene } from "./scene";

const YEARS = [
  { talosVersion: "v1.12.11", kubernetesVersion: "1.34.2", stage: "trust" },
  { talosVersion: "v1.13.9", kubernetesVersion: "1.35.2", stage: "switch" },
  { talosVersion: "v1.14.0", kubernetesVersion: "1.36.2", stage: "retire" },
] as const;

describe("one cluster's whole life", function () {
  const createStack = useStacks(this);
  // It is twice as long as the usual story.
  this.timeout(2 * this.timeout());
  let scene: Scene;
  after(() => scene.stop());

  it("is adopted, upgraded, given new CAs and a new control plane, lost and restored", async () => {
    const shape = { talosVersion: "v1.11.6", controlPlanes: [3], workers: [1], forwarded: true };
    scene = await Scene.start(shape);
    const { program, sandbox, watch } = scene;
    const stack = await createStack({ program: PROGRAM });

    await run(stack, scene, "up");
    assert.ok(
      sandbox.machines.every(({ applyCount, bootCount }) => !applyCount && bootCount === 1),
    );

    for (const { stage, ...versions } of YEARS) {
      Object.assign(program.config, versions);
      program.rotation = { name: "new", cas: ["talos", "kubernetes"], stage };
      await run(stack, scene, "up");
      const { secrets } = await assertConverged(stack, scene);
      watch.learn(secrets);
    }

    program.rotation = { ...program.rotation!, stage: "finish" };
    scene.removed.push(program.members.shift()!);
    await scene.addBlank("controlplane", "control-a");
    program.backup = { directory: scene.directory, recipients: [(await BACKUP_KEY).recipient] };
    await run(stack, scene, "up");
    const { secrets, backup } = await assertConverged(stack, scene);
    const [first, last] = [program.firstSecrets, secrets].map((text) => parseSecrets(text));
    for (const ca of ["talosCa", "kubernetesCa"] as const) {
      assert.deepEqual(Object.keys(JSON.parse(JSON.stringify(last[ca]))), ["issuing"]);
      assert.notEqual(last[ca].issuing.key, first[ca].issuing.key);
    }

    const lostData = sandbox.kubernetes;
    await restoreFrom(scene, backup);
    await run(stack, scene, "up");
    assert.notEqual(sandbox.kubernetes, lostData);
    await assertConverged(stack, scene);
    assert.doesNotMatch(await run(stack, scene, "preview", "--expect-no-changes"), /Talos plan/);
  });
});
