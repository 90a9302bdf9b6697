import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Sandbox } from "../../sandbox";
import { generateSecrets } from "../../sdk/config";
import { useStacks } from "../support/stack";
import { nodesSeenBy } from "../support/running-cluster";

describe("other tools' files, through the engine", function () {
  const createStack = useStacks(this);
  let sandbox: Sandbox | undefined;
  afterEach(() => sandbox?.stop());

  async function addMachines(bindAddresses: boolean) {
    sandbox = await Sandbox.start({ speed: 2000, bindAddresses });
    return [
      await sandbox.addMachine({ talosVersion: "v1.13.9" }),
      await sandbox.addMachine({ talosVersion: "v1.13.9" }),
    ];
  }

  it("brings examples/topf up, and shows no secret", async function () {
    // topf.yaml has no place for a port, and only Linux answers on all of 127.0.0.0/8.
    if (process.platform !== "linux") {
      this.skip();
    }
    const [controlPlane, worker] = await addMachines(true);
    const secrets = await generateSecrets();
    const stack = await createStack({
      folder: "examples/topf",
      env: { ...sandbox.env, OWNER: "hunter2" },
    });
    const addresses = { 11: controlPlane.address, 12: worker.address };
    const topf = readFileSync(join(stack.directory, "topf.yaml"), "utf8")
      .replace(/https:\S+/, sandbox.clusterEndpoint)
      .replace(/(?<=ip: )127\.10\.0\.(\d+)/g, (_, last) => addresses[last]);
    stack.write({ "topf.yaml": topf, "secrets.yaml": secrets });
    const up = await stack.up();

    const { kubeconfig } = await stack.outputs<{ kubeconfig: string }>();
    const places = (await nodesSeenBy(kubeconfig)).map(({ name, labels }) => [
      name,
      labels["example.com/place"],
    ]);
    assert.deepEqual(places.sort(), [
      ["cp-1", undefined],
      ["worker-1", "basement-04"],
    ]);

    stack.write({
      "worker/20-owner.yaml.tpl": 'machine: { nodeLabels: { owner: {{ env "OWNER" }} } }',
    });
    const change = await stack.up();
    assert.match(change.output, /nodeLabels.owner/);
    assert.match(JSON.stringify(worker.config), /hunter2/);
    const visible = up.output + change.output + (await stack.export()).text;
    const hidden = ["hunter2", "LS0tLS1", /token: (\S+)/.exec(secrets)[1]];
    assert.deepEqual(
      hidden.filter((text) => visible.includes(text)),
      [],
    );
  });

  it("previews examples/omni, and names the template's line for a mistake in a patch", async () => {
    const [controlPlane, worker] = await addMachines(false);
    const id = "5f0c1a52-0000-4000-8000-00000000000";
    const stack = await createStack({
      folder: "examples/omni",
      env: sandbox.env,
      config: {
        clusterEndpoint: sandbox.clusterEndpoint,
        machines: { [`${id}1`]: controlPlane.node, [`${id}2`]: worker.node },
      },
    });
    const { output } = await stack.preview();
    assert.match(output, new RegExp(`first install: ${id}1`));
    assert.match(output, new RegExp(`first install: ${id}2`));

    const template = readFileSync(join(stack.directory, "cluster.yaml"), "utf8");
    stack.write({ "cluster.yaml": template.replace("nodeLabels", "nodeLables") });
    assert.match((await stack.fails("preview")).output, /cluster.yaml:30: machine.nodeLables/);
  });
});
