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
const LONGEST_WAIT_MS = 150_000;

const UNEXPECTED = /will try again\. (?![^\n]*(is locked|resource_unavailable))[^\n]*\n/;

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
  after(async () => {
    await crash();
    await sandbox.stop();
  });

  /** Kills the program together with its `pulumi`, as a power cut would. */
  function crash() {
    const { pid, exitCode, signalCode } = program?.process ?? {};
    if (exitCode === null && signalCode === null) {
      process.kill(-pid!, "SIGKILL");
    }
    return program?.done;
  }

  function start(stack: Stack, coolDown: string) {
    stack.write({ "settings.ts": settings(coolDown) });
    return (program = new PulumiCommand(
      process.execPath,
      ["index.js"],
      stack.directory,
      stack.env,
      true,
    ));
  }

  /** Waits for a line, and fails at once on a failed round that the story did not cause. */
  async function says(pattern: RegExp) {
    // The program never ends by itself. Ending it makes the wait fail with all that it printed.
    const deadline = setTimeout(crash, LONGEST_WAIT_MS);
    await program!
      .printed(new RegExp(`${pattern.source}|${UNEXPECTED.source}`, "s"))
      .finally(() => clearTimeout(deadline));
    assert.doesNotMatch(program!.output, UNEXPECTED);
  }

  const serverNames = () => sandbox.hetzner.servers.map(({ name }) => name).sort();

  it("follows the waiting pods, through a kill, no stock, a lock and a lost server", async () => {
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
    const jobs = ["a", "b", "c", "d"];
    const submit = (name: string, cpu = "3") =>
      kubernetes.addWorkload({ name, requests: { cpu }, ...placement });
    const run = (names: string[]) =>
      sandbox.until("the jobs to run", () =>
        names.every((job) => kubernetes.pods(job).some(isReady)),
      );
    submit("a");
    submit("huge", "64");
    const historyBefore = sandbox.history.length;

    // Killed as its first order arrives: the lock stays, and the stack never learns of the server.
    // This timer is due before the sandbox's own, which end the order's actions.
    const watch = setInterval(() => {
      if (sandbox.hetzner.servers.length > 0) {
        clearInterval(watch);
        void crash();
      }
    }, 1).unref();
    const killed = start(pool, "10m");
    assert.equal((await killed.done).code, null, killed.output);
    assert.match(killed.output, /never fit \(1\): default\/huge-/);
    await run(["a"]);

    jobs.slice(1).forEach((job) => submit(job));
    sandbox.hetzner.setStock("cx33", "fsn1", 0);
    const first = start(pool, "10m");
    await says(/Removing the lock.*resource_unavailable.*The pool has 3 workers/);
    await run(jobs);
    assert.equal((await first.kill("SIGTERM")).code, 0);
    assert.match(first.output, /would leave these strays running: burst-cx33-fsn1-1\./);
    assert.deepEqual(kubernetes.cordons, []);
    assert.match((await pool.fails("up")).output, /run by its own program/);
    assert.deepEqual(
      serverNames(),
      ["fsn1-1", "nbg1-1", "nbg1-2", "nbg1-3"].map((name) => `burst-cx33-${name}`),
    );

    // Lowering the count alone would take this one, the last.
    const busy = sandbox.hetzner.servers.find(({ name }) => name === "burst-cx33-nbg1-3")!;
    const done = jobs.filter((job) => kubernetes.pods(job)[0]?.spec.nodeName !== busy.name);
    done.forEach((job) => kubernetes.delete("ReplicaSet", job, "default"));
    sandbox.hetzner.deleteServer("burst-cx33-nbg1-1");
    const lock = JSON.stringify({
      pid: 1,
      username: "other",
      hostname: "other",
      timestamp: new Date(),
    });
    writeFiles(fileURLToPath(backend), {
      ".pulumi/locks/organization/burst/production/other.json": lock,
    });

    const second = start(pool, "0s");
    await says(/The stack is locked/);
    assert.equal(sandbox.hetzner.servers.length, 3);
    await pool.unlock();
    await says(/The pool has 1 workers/);
    assert.doesNotMatch((await second.kill("SIGTERM")).output, /would leave|Removing the lock/);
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
    const printed = killed.output + first.output + second.output + (await pool.export()).text;
    for (const secret of [bundle.trustdToken, bundle.bootstrapToken, bundle.clusterSecret]) {
      assert.ok(!printed.includes(secret));
    }
    await pool.destroy();
    assert.deepEqual(sandbox.hetzner.servers, []);
  });
});
