import { generateConfig, generateSecrets } from "pulumi-talospan/config";
import { Sandbox } from "pulumi-talospan/sandbox";

async function main(): Promise<void> {
  const sandbox = await Sandbox.start();
  try {
    const config = generateConfig({
      secrets: await generateSecrets(),
      clusterName: "test",
      clusterEndpoint: sandbox.clusterEndpoint,
      talosVersion: "v1.13.9",
      kubernetesVersion: "1.35.1",
      machineType: "controlplane",
      installDisk: "/dev/sda",
    });
    const { controlPlanes } = await sandbox.addCluster({ controlPlanes: [config, config, config] });

    // Your test would run `pulumi up` here, with `sandbox.env` in its environment.
    controlPlanes[0].powerOff();
    controlPlanes[1].patchConfig({ machine: { env: { HTTP_PROXY: "http://proxy:3128" } } });
    await sandbox.until("the reboot", () => controlPlanes[1].bootCount === 2);

    for (const event of sandbox.history) {
      if (event.type === "quorum-lost") {
        console.log(`${event.machine.address} cost etcd its quorum: ${event.reason}`);
      }
    }
  } finally {
    await sandbox.stop();
  }
}

void main();
