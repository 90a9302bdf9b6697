import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { promisify } from "node:util";
import { Server, ServerCredentials } from "@grpc/grpc-js";
import { ROOT } from "../../tools/root";

/** A provider whose work lasts until it is told to stop. */
const PROVIDER = `
  const { EngineConnection } = require("./provider/hosts/engine-connection");
  setInterval(() => {}, 1000);
  new EngineConnection(process.argv[1]).supervise(async (signal) => {
    console.log("working");
    await require("node:events").once(signal, "abort");
    console.log("cleaned up");
  });
`;

describe("a provider at work", () => {
  let engine, provider, output;

  beforeEach(async () => {
    engine = new Server();
    const port = await promisify(engine.bindAsync).call(
      engine,
      "127.0.0.1:0",
      ServerCredentials.createInsecure(),
    );
    const args = ["--require", "tsx/cjs", "-e", PROVIDER, `127.0.0.1:${port}`];
    provider = spawn(process.execPath, args, { cwd: ROOT, stdio: ["ignore", "pipe", "inherit"] });
    output = "";
    await once(
      provider.stdout.on("data", (text) => (output += text)),
      "data",
    );
  });

  afterEach(() => {
    provider.kill("SIGKILL");
    engine.forceShutdown();
  });

  const stops = {
    "on SIGINT": () => provider.kill("SIGINT"),
    "on SIGTERM": () => provider.kill("SIGTERM"),
    "when its engine dies": () => engine.forceShutdown(),
  };
  for (const [when, stop] of Object.entries(stops)) {
    it(`cleans up and ends ${when}`, async () => {
      stop();
      await once(provider, "close");
      assert.equal(output, "working\ncleaned up\n");
    });
  }
});
