import * as pulumi from "@pulumi/pulumi";
import { LocalWorkspace, type EngineEvent, type Stack } from "@pulumi/pulumi/automation";
import type * as talos from "pulumi-talospan";
import type { Sizing } from "pulumi-talospan/burst";
import * as hetzner from "pulumi-talospan/hetzner";
import { clusterStack, pool, poolStack } from "./settings";

export interface Cluster {
  secrets: string;
  workerConfig: talos.ConfigSpec;
  endpoints: talos.Endpoint[];
  kubernetesEndpoint: string;
}

export async function openPoolStack(): Promise<Stack> {
  const program = (): Promise<void> => Promise.reject(new Error("Only `resize` runs this stack."));
  const args = { projectName: "burst", stackName: poolStack, program };
  return LocalWorkspace.createOrSelectStack(args, { workDir: __dirname });
}

/** Read every round, so that a new worker config or a rotated CA reaches the pool. */
export async function readCluster({ workspace }: Stack): Promise<Cluster> {
  const outputs = await workspace.stackOutputs(clusterStack);
  const read = <Name extends keyof Cluster>(name: Name): Cluster[Name] => {
    if (outputs[name] === undefined) {
      throw new Error(`The stack ${clusterStack} must export \`${name}\`.`);
    }
    return outputs[name].value;
  };
  return {
    secrets: read("secrets"),
    workerConfig: read("workerConfig"),
    endpoints: read("endpoints"),
    kubernetesEndpoint: read("kubernetesEndpoint"),
  };
}

/** The stack holds the pool and nothing else, so this `up` cannot touch a control plane. */
export async function resize(
  stack: Stack,
  cluster: Cluster,
  size: Sizing["size"],
  { refresh, onFailedCreate }: { refresh: boolean; onFailedCreate: (name: string) => void },
): Promise<void> {
  const program = async (): Promise<void> => {
    new hetzner.WorkerPool("burst", {
      ...pool,
      ...size,
      secrets: pulumi.secret(cluster.secrets),
      config: pulumi.secret(cluster.workerConfig),
      endpoints: cluster.endpoints,
      kubernetesEndpoint: cluster.kubernetesEndpoint,
    });
  };
  const onEvent = ({ resOpFailedEvent: failure }: EngineEvent): void => {
    if (failure?.metadata.op === "create") {
      onFailedCreate(failure.metadata.urn.replace(/.*::/, ""));
    }
  };
  await stack.up({ program, refresh, onEvent, onOutput: (text) => process.stdout.write(text) });
}
