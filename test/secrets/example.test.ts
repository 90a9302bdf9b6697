import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { parse } from "yaml";
import { askWith, nodesSeenBy, startCluster } from "../support/running-cluster";
import { useStacks } from "../support/stack";

interface Outputs {
  kubeconfig: string;
  talosconfig: string;
  backupFile: string;
  people: Record<string, { kubeconfig: string; talosconfig: string }>;
}

describe("examples/keys", function () {
  const createStack = useStacks(this);
  let cluster: Awaited<ReturnType<typeof startCluster>>;
  before(async () => (cluster = await startCluster(1)));
  after(() => cluster.sandbox.stop());

  it("adopts a cluster's secrets, backs it up and gives people their access", async () => {
    const { secrets, endpoints } = cluster;
    const age = await import("age-encryption");
    const backupRecipient = await age.identityToRecipient(await age.generateIdentity());
    const stack = await createStack({
      folder: "examples/keys",
      config: { endpoints, backupRecipient },
      secretConfig: { secrets },
    });

    const { output } = await stack.up();
    const { kubeconfig, talosconfig, backupFile, people } = await stack.outputs<Outputs>();
    assert.equal((await nodesSeenBy(kubeconfig)).length, 1);
    assert.ok(await askWith(talosconfig, endpoints[0], "configs"));
    assert.ok(existsSync(join(stack.directory, backupFile)), backupFile);

    assert.deepEqual(Object.keys(people), ["ada", "bo"]);
    assert.equal((await nodesSeenBy(people.ada.kubeconfig)).length, 1);
    assert.ok(await askWith(people.bo.talosconfig, endpoints[0], "version"));
    await assert.rejects(askWith(people.bo.talosconfig, endpoints[0], "configs"), /not authorized/);
    await assert.rejects(nodesSeenBy(people.bo.kubeconfig), /403/);

    const visible = output + (await stack.export()).text;
    const { cluster: identity, secrets: tokens, trustdinfo } = parse(secrets);
    // The last two begin every PEM text, plain and in base64.
    const hidden = [identity, tokens, trustdinfo]
      .flatMap(Object.values)
      .concat("-----BEGIN", "LS0tLS1");
    assert.deepEqual(
      hidden.filter((text) => visible.includes(text)),
      [],
    );
  });
});
