import assert from "node:assert/strict";
import { Sandbox } from "../../sandbox";
import { nodesSeenBy } from "../support/running-cluster";
import { useStacks } from "../support/stack";

describe("Cluster and getMachine, served by the plugin", function () {
  const createStack = useStacks(this);
  let sandbox: Sandbox;
  before(async () => (sandbox = await Sandbox.start({ speed: 2000 })));
  after(() => sandbox.stop());

  it("build a cluster from a YAML program", async () => {
    const machine = await sandbox.addMachine();
    const spare = await sandbox.addMachine({ systemInformation: { serialNumber: "S-2" } });
    const properties = {
      clusterEndpoint: sandbox.clusterEndpoint,
      talosVersion: "v1.13.9",
      kubernetesVersion: "1.35.1",
      installDisk: "/dev/vda",
      patches: [{ machine: { env: { PASSWORD: { "fn::secret": "hunter2-hunter2" } } } }],
      inventory: [{ ...machine.node, hostname: "cp", accepted: true }],
      classes: { metal: [{ key: "platform.name", operator: "In", values: ["metal"] }] },
      controlPlanes: { class: "metal", count: 1 },
    };
    const project = {
      name: "test",
      runtime: "yaml",
      variables: {
        spare: { "fn::invoke": { function: "talospan:getMachine", arguments: spare.node } },
      },
      resources: { main: { type: "talospan:Cluster", properties } },
      outputs: { kubeconfig: "${main.kubeconfig}", serial: "${spare.system.serialNumber}" },
    };
    const stack = await createStack({ files: { "Pulumi.yaml": JSON.stringify(project) } });
    const { output } = await stack.up();

    const { kubeconfig, serial } = await stack.outputs();
    assert.deepEqual(
      (await nodesSeenBy(kubeconfig)).map(({ name }) => name),
      ["cp"],
    );
    assert.equal(serial, "S-2");
    assert.match(machine.config, /hunter2/);
    assert.doesNotMatch(output + (await stack.export()).text, /hunter2|LS0tLS1/);
  });
});
