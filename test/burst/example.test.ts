import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { isReady } from "../../provider/clients/kubernetes/objects";
import { encodeSecrets } from "../../provider/config/secrets/encode";
import { generateBundle } from "../../provider/config/secrets/generate";
import { Sandbox } from "../../sandbox";
import { generateConfig } from "../../sdk/config";
import { writeFiles } from "../../tools/project";
import { PulumiCommand } from "../../tools/pulumi-command";
import { ROOT } from "../../tools/root";
import { useStacks, type Stack } from "../support/stack";

const TALOS = "v1.13.9";

const CLUSTER_PROGRAM = `
import * as pulumi from "@pulumi/pulumi";
import * as talos from "pulumi-talospan";

const config = new pulumi.Config();
export const secrets = config.requireSecret("secrets");
const options = { ...config.requireObject("options"), secrets };
export const workerConfig = new talos.MachineConfig("burst", { ...options, machineType: "worker", platform: "hcloud" }).spec;
export const endpoints = config.requireObject("endpoints");
export const kubernetesEndpoint = options.clusterEndpoint;
`;

/** The example's own settings, but for the cluster's stack and the times. */
const settings = (coolDown: string) =>
  readFileSync(join(ROOT, "examples/burst/settings.ts"), "utf8")
    .replace("organization/cluster/production", "organization/test/test")
    .replace('"10m"', `"${coolDown}"`)
    .replace("30_000", "200");

describe("the burst example", function () {
  const createStack = useStacks(this);
  let sandbox: Sandbox;
  let program: PulumiCommand | undefined;
  before(async () => (sandbox = await Sandbox.start({ speed: 1000 })));
  after(() => program?.kill().finally(() => sandbox.stop()) ?? sandbox.stop());

  function start(stack: Stack, coolDown: string) {
    stack.write({ "settings.ts": settings(coolDown) });
    return (program = new PulumiCommand(
      process.execPath,
      ["index.js"],
      stack.directory,
      stack.env,
    ));
  }

  async function says(pattern: RegExp) {
    await program!.printed(new RegExp(`${pattern.source}|This round failed`));
    assert.doesNotMatch(program!.output, /This round failed/);
  }

  it("follows the waiting pods, through a restart and a locked stack", async () => {
    const bundle = await generateBundle("p256");
    const secrets = encodeSecrets(bundle);
    const { clusterEndpoint } = sandbox;
    const options = {
      clusterName: "main",
      clusterEndpoint,
      talosVersion: TALOS,
      kubernetesVersion: "1.35.1",
      kubespan: true,
    };
    const config = generateConfig({ ...options, secrets, machineType: "controlplane" });
    const { controlPlanes } = await sandbox.addCluster({
      controlPlanes: [config],
      talosVersion: TALOS,
    });
    sandbox.hetzner.addSnapshot({ talosVersion: TALOS });
    const cluster = await createStack({
      program: CLUSTER_PROGRAM,
      config: { options, endpoints: controlPlanes.map(({ node }) => node) },
      secretConfig: { secrets },
    });
    await cluster.up();
    const backend = cluster.env.PULUMI_BACKEND_URL!;
    const env = { ...sandbox.env, PULUMI_BACKEND_URL: backend };
    const pool = await createStack({
      folder: "examples/burst",
      name: "production",
      env,
      config: { "hcloud:pollInterval": "50ms" },
    });

    const { kubernetes } = sandbox;
    const placement = {
      nodeSelector: { pool: "burst" },
      tolerations: [{ key: "burst", operator: "Exists" }],
    };
    const jobs = ["a", "b", "c"];
    const submit = (name: string, cpu = "3") =>
      kubernetes.addWorkload({ name, requests: { cpu }, ...placement });
    submit("a");
    submit("b");
    submit("huge", "64");
    const historyBefore = sandbox.history.length;

    const first = start(pool, "10m");
    await says(/The pool has 2 workers/);
    submit("c");
    await says(/The pool has 3 workers/);
    assert.match(first.output, /never fit \(1\): default\/huge-/);
    await sandbox.until("the jobs to run", () =>
      jobs.every((job) => kubernetes.pods(job).some(isReady)),
    );
    assert.equal((await first.kill("SIGTERM")).code, 0);
    assert.match((await pool.fails("up")).output, /run by its own program/);
    assert.equal(sandbox.hetzner.servers.length, 3);

    // Lowering the count alone would take this one, the last.
    const busy = sandbox.hetzner.servers.find(({ name }) => name === "burst-cx33-fsn1-2")!;
    const done = jobs.filter((job) => kubernetes.pods(job)[0]?.spec.nodeName !== busy.name);
    done.forEach((job) => kubernetes.delete("ReplicaSet", job, "default"));
    const lock = JSON.stringify({
      pid: 1,
      username: "other",
      hostname: "other",
      timestamp: new Date(),
    });
    writeFiles(fileURLToPath(backend), {
      ".pulumi/locks/organization/burst/production/other.json": lock,
    });

    const second = start(pool, "1ms");
    await says(/The stack is locked/);
    assert.equal(sandbox.hetzner.servers.length, 3);
    await pool.unlock();
    await says(/The pool has 1 workers/);
    await second.kill("SIGTERM");
    assert.deepEqual(
      sandbox.hetzner.servers.map(({ id }) => id),
      [busy.id],
    );
    assert.equal(kubernetes.nodes().length, 2);
    assert.ok(!kubernetes.cordons.some(({ node }) => node === busy.name));

    const touched = sandbox.history
      .slice(historyBefore)
      .filter(
        (event) =>
          event.machine === controlPlanes[0] &&
          (event.type === "down" ||
            (event.type === "call" && event.method === "ApplyConfiguration")),
      );
    assert.deepEqual(touched, []);
    const printed = first.output + second.output + (await pool.export()).text;
    for (const secret of [bundle.trustdToken, bundle.bootstrapToken, bundle.clusterSecret]) {
      assert.ok(!printed.includes(secret));
    }
    await pool.destroy();
    assert.deepEqual(sandbox.hetzner.servers, []);
  });
});
