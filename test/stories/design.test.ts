import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { Sandbox } from "../../sandbox";
import { describeWithReference, referencePath } from "../support/reference";
import { useStacks } from "../support/stack";

describeWithReference("the program that the design opens with", function () {
  const createStack = useStacks(this);
  let sandbox: Sandbox;
  after(() => sandbox?.stop());

  it("previews as written, given the sandbox's addresses, and runs", async function () {
    if (process.platform !== "linux") {
      // Only Linux routes all of 127.0.0.0/8, which bare addresses need.
      this.skip();
    }
    sandbox = await Sandbox.start({ bindAddresses: true, speed: 1000 });
    const machines = await Promise.all([1, 2, 3].map(() => sandbox.addMachine()));
    sandbox.hetzner.addSnapshot({ talosVersion: "v1.13.9" });
    const program = /```ts\n([^]*?)```/
      .exec(readFileSync(referencePath("design.md"), "utf8"))![1]
      .replace("https://192.0.2.10:6443", sandbox.clusterEndpoint)
      .replace(/192\.0\.2\.1(\d)/g, (_, digit) => machines[digit - 1].address);
    const vip = `machine: { network: { interfaces: [{ interface: eth0, dhcp: true, vip: { ip: ${sandbox.allocateAddress()} } }] } }`;
    const stack = await createStack({
      program,
      files: { "vip.yaml": vip },
      env: sandbox.env,
      config: { "hcloud:pollInterval": "50ms" },
    });

    const { output } = await stack.preview();
    assert.match(
      output,
      /first install 3\n[^]*first install: burst-cx33-fsn1-1\.\.burst-cx33-fsn1-20|first install 20[^]*first install 3/,
    );
    assert.ok(machines.every(({ calls }) => calls.length === 0));

    // A plain run saves the time of making all twenty.
    const count = process.env.CI ? 20 : 1;
    stack.setProgram(program.replace("count: 20", `count: ${count}`));
    await stack.up();
    assert.equal(sandbox.kubernetes.nodes().length, 3 + count);
    assert.match((await stack.outputs()).kubeconfig, /current-context: admin@main/);
  });
});
