import assert from "node:assert/strict";
import type { ConfigSpec } from "../../provider/config/render";
import type { Stack } from "../support/stack";
import { differences } from "./converged";
import type { Role } from "./program";
import { PATIENT, type Scene } from "./scene";

/** What `Program` runs in process, as a program for the real engine. */
export const PROGRAM = `
import * as pulumi from "@pulumi/pulumi";
import * as talos from "pulumi-talospan";

const wish = JSON.parse(process.env.WISH!);
const from = pulumi.secret(wish.secrets);
export const secrets = new talos.Secrets("main", { from, rotation: wish.rotation }).yaml;

const specOf = (machineType: "controlplane" | "worker") =>
  new talos.MachineConfig(machineType, { secrets, machineType, ...wish.config }).spec;
export const specs = { controlplane: specOf("controlplane"), worker: specOf("worker") };

const applyAll = (role: "controlplane" | "worker", more: object) =>
  Object.entries<any>(wish.sets[role]).map(
    ([name, nodes]) =>
      new talos.ConfigApply(name, { secrets, config: specs[role], nodes, ...wish.args, ...more }),
  );

const controlPlanes = applyAll("controlplane", {}).map((set) => set.endpoints);
const { endpoints } = new talos.Bootstrap("main", {
  secrets,
  endpoints: pulumi.all(controlPlanes).apply((lists) => lists.flat()),
  recoverFrom: wish.recoverFrom,
});
applyAll("worker", { endpoints });
export const backup =
  wish.backup && new talos.EtcdBackup("daily", { secrets, endpoints, ...wish.backup }).file;
`;

interface Outputs {
  readonly secrets: string;
  readonly specs: Record<Role, ConfigSpec>;
  readonly backup: string;
}

/** Starts a command on the scene's program as it now stands. The watch hears all that it prints. */
export function start(
  stack: Stack,
  { program, sandbox, watch }: Scene,
  ...args: [string, ...string[]]
) {
  const sets = { controlplane: {}, worker: {} };
  for (const { role, set, node } of program.members) {
    (sets[role][set] ??= []).push(node);
  }
  const { firstSecrets: secrets, rotation, backup, recoverFrom } = program;
  const { clusterEndpoint } = sandbox;
  const config = { clusterName: "main", clusterEndpoint, installDisk: "/dev/sda" };
  stack.env.WISH = JSON.stringify({
    ...{ secrets, rotation, backup, recoverFrom, sets },
    config: { ...config, ...program.config, patches: Object.values(program.patches) },
    args: { ...program.args, timeouts: { ...PATIENT, call: "30s" } },
  });
  const command = stack.spawn(...args);
  void command.done.then(({ output }) => watch.hear(output));
  return command;
}

/** Runs a command that must succeed, and break no promise on its way. */
export async function run(stack: Stack, scene: Scene, ...args: [string, ...string[]]) {
  const { code, output } = await start(stack, scene, ...args).done;
  assert.equal(code, 0, output);
  assert.deepEqual(scene.watch.broken, []);
  return output;
}

export async function assertConverged(stack: Stack, scene: Scene) {
  const outputs = await stack.outputs<Outputs>();
  assert.deepEqual(await differences(scene, outputs.specs), []);
  return outputs;
}
