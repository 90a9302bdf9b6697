import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Stack, type StackOptions } from "../tools/stack";
import type { Measurement } from "./measurement";
import { SandboxProcess } from "./sandbox-process";

const [SMALL, LARGE] = [100, 1000];
const ROUNDS = 3;
const LATENCY_MS = 50;
const MEMORY_LIMIT_BYTES = 300e6;
const STATE_LIMIT_BYTES = 300;

const IDLE = `
  import * as pulumi from "@pulumi/pulumi";
  const provider = { create: () => Promise.resolve({ id: "idle" }) };
  new pulumi.dynamic.Resource(provider, "idle", { round: process.env.ROUND });
`;

const FLEET = `
  import * as pulumi from "@pulumi/pulumi";
  import * as talos from "pulumi-talospan";
  const settings = new pulumi.Config();
  const secrets = settings.requireSecret("secrets");
  const { ROUND } = process.env;
  const config = new talos.MachineConfig("workers", {
    ...settings.requireObject("cluster"),
    secrets,
    machineType: "worker",
    installDisk: "/dev/sda",
    patches: ROUND ? [{ machine: { sysctls: { "vm.swappiness": ROUND } } }] : [],
  }).spec;
  const endpoints = settings.requireObject("endpoints");
  new talos.ConfigApply("workers", { secrets, config, endpoints, nodes: require("./nodes.json") });
`;

/** Loaded into every Node process of a run. The engine kills the provider, so it writes as it goes. */
const MEMORY_PROBE = `
  if (process.argv[1]?.includes("dynamic-provider")) {
    const write = () => require("fs").appendFileSync(__filename + ".log", process.resourceUsage().maxRSS + "\\n");
    setInterval(write, 100).unref();
  }
`;

interface Times {
  readonly previewMs: number;
  readonly upMs: number;
}

interface FleetFigures extends Times {
  readonly slowPreviewMs: number;
  readonly peakBytes: number;
  readonly stateBytes: number;
}

export async function measure(): Promise<Measurement[]> {
  const idle = await withStack({ program: IDLE }, timeCommands);
  const small = await measureFleet(SMALL);
  const large = await measureFleet(LARGE);
  console.error({ idle, [SMALL]: small, [LARGE]: large });

  const ownMs = ({ previewMs, upMs }: Times): number =>
    previewMs + upMs - idle.previewMs - idle.upMs;
  const bytesPerNode = (large.stateBytes - small.stateBytes) / (LARGE - SMALL);
  return [
    {
      name: "preview of 1,000 nodes, against one idle dynamic resource",
      ratio: large.previewMs / idle.previewMs,
      target: 2,
    },
    {
      name: `the same with ${LATENCY_MS} ms added to every call`,
      ratio: large.slowPreviewMs / idle.previewMs,
      target: 2.5,
    },
    {
      name: "live change to 1,000 nodes, against an up of that resource",
      ratio: large.upMs / idle.upMs,
      target: 4,
    },
    {
      name: "our own time at 1,000 nodes, against 100",
      ratio: ownMs(large) / ownMs(small),
      target: 12,
    },
    {
      name: "the provider's peak memory at 1,000 nodes, against 300 MB",
      ratio: large.peakBytes / MEMORY_LIMIT_BYTES,
      target: 1,
    },
    {
      name: "state for one more node, against 300 bytes",
      ratio: bytesPerNode / STATE_LIMIT_BYTES,
      target: 1,
    },
  ];
}

async function measureFleet(workers: number): Promise<FleetFigures> {
  const sandbox = await SandboxProcess.start({ workers, kubespan: false });
  const { nodes, ...config } = sandbox.stack.config ?? {};
  const files = { "nodes.json": JSON.stringify(nodes), "probe.js": MEMORY_PROBE };
  try {
    return await withStack({ ...sandbox.stack, config, files, program: FLEET }, async (stack) => {
      const probe = join(stack.directory, "probe.js");
      stack.env.NODE_OPTIONS = `--require ${JSON.stringify(probe)}`;
      const times = await timeCommands(stack);
      await sandbox.setLatency(LATENCY_MS);
      const slowPreviewMs = await timePreview(stack);
      const kibibytes = readFileSync(`${probe}.log`, "utf8").split("\n").map(Number);
      const stateBytes = Buffer.byteLength((await stack.export()).text);
      return { ...times, slowPreviewMs, stateBytes, peakBytes: 1024 * Math.max(...kibibytes) };
    });
  } finally {
    await sandbox.stop();
  }
}

/** Each `up` changes something, and each preview finds that all is well. */
async function timeCommands(stack: Stack): Promise<Times> {
  await stack.up();
  const upMs = await median(async (round) => {
    stack.env.ROUND = String(round + 1);
    await stack.up();
  });
  return { upMs, previewMs: await timePreview(stack) };
}

function timePreview(stack: Stack): Promise<number> {
  return median(async () => {
    const { output } = await stack.preview("--expect-no-changes");
    if (output.includes("not checked")) {
      throw new Error(`The preview did not read every node:\n${output}`);
    }
  });
}

async function median(work: (round: number) => Promise<void>): Promise<number> {
  const times: number[] = [];
  for (let round = 0; round < ROUNDS; round++) {
    const started = performance.now();
    await work(round);
    times.push(Math.round(performance.now() - started));
  }
  return times.sort((a, b) => a - b)[Math.floor(ROUNDS / 2)] as number;
}

async function withStack<T>(options: StackOptions, work: (stack: Stack) => Promise<T>): Promise<T> {
  const stack = await Stack.create(options);
  try {
    return await work(stack);
  } finally {
    await stack.dispose();
  }
}
