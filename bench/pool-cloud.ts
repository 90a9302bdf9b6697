// The sandbox of the pool benchmark, as a process of its own: a control plane and an empty cloud.
import { Sandbox } from "../sandbox";
import { generateConfig, generateSecrets } from "../sdk/config";
import { runMain } from "../tools/process";

/** What a program needs to add workers there. */
export interface PoolCloud {
  readonly env: Record<string, string>;
  readonly config: Record<string, unknown>;
  readonly secretConfig: Record<string, string>;
}

runMain(async () => {
  const sandbox = await Sandbox.start();
  const talosVersion = "v1.13.9";
  const cluster = {
    secrets: await generateSecrets(),
    clusterName: "bench",
    clusterEndpoint: sandbox.clusterEndpoint,
    talosVersion,
    kubernetesVersion: "1.35.1",
    kubespan: true,
  };
  const controlPlane = generateConfig({
    ...cluster,
    machineType: "controlplane",
    installDisk: "/dev/sda",
  });
  const worker = generateConfig({ ...cluster, machineType: "worker", platform: "hcloud" });
  const { controlPlanes } = await sandbox.addCluster({
    talosVersion,
    controlPlanes: [controlPlane],
  });
  const cloud: PoolCloud = {
    env: sandbox.env,
    config: {
      talosVersion,
      endpoints: controlPlanes.map(({ node }) => node),
      image: sandbox.hetzner.addSnapshot({ talosVersion }),
    },
    secretConfig: { secrets: cluster.secrets, worker },
  };
  process.once("disconnect", () => void sandbox.stop());
  process.send!(cloud);
});
