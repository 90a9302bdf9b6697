import assert from "node:assert/strict";
import { mock } from "node:test";
import { install } from "@sinonjs/fake-timers";
import { inWindow } from "../../provider/base/window";
import { Connection } from "../../provider/clients/talos/connection";
import { itOnIdleClock } from "../histories/clock";
import { NodeSet, useClusters } from "../support/cluster";

const SILENT = 15_000;

/** Asks questions that take these times, and tells when each started and how many were open. */
async function play(durations: number[], width: number) {
  const clock = install({ now: 0, toFake: ["Date", "setTimeout", "setInterval", "clearInterval"] });
  const started: number[] = [];
  let [open, mostOpen] = [0, 0];
  try {
    const ask = async (duration: number) => {
      started.push(Date.now());
      mostOpen = Math.max(mostOpen, ++open);
      await new Promise((answer) => setTimeout(answer, duration));
      open--;
      return duration;
    };
    const answers = inWindow(durations, ask, width);
    await clock.runAllAsync();
    assert.deepEqual(await answers, durations);
    assert.equal(clock.countTimers(), 0);
    return { lastStart: Math.max(...started), mostOpen };
  } finally {
    clock.uninstall();
  }
}

describe("a window of questions", () => {
  it("stays narrow while answers are slow but keep coming", async () => {
    // As from a control plane that answers in turn, ten a second.
    const queued = Array.from({ length: 200 }, (_, index) => Math.min(index + 1, 20) * 100);
    assert.equal((await play(queued, 20)).mostOpen, 20);
  });

  it("moves on from a window full of silent nodes", async () => {
    const { lastStart } = await play([...Array(20).fill(SILENT), 10], 10);
    assert.equal(lastStart, 1000);
  });

  it("does not squeeze the others through the one place that silent nodes leave", async () => {
    const { lastStart } = await play([...Array(9).fill(SILENT), ...Array(100).fill(100)], 10);
    assert.equal(lastStart, 1500);
  });

  it("frees the place of a question that fails", async () => {
    const asked: number[] = [];
    const fail = async (item: number) => assert.fail(`question ${asked.push(item)}`);
    await assert.rejects(inWindow([1, 2, 3], fail, 1), /question 1/);
    await new Promise(setImmediate);
    assert.deepEqual(asked, [1, 2, 3]);
  });
});

describe("ConfigApply: taking over a large set", () => {
  const start = useClusters();
  afterEach(() => mock.restoreAll());

  itOnIdleClock("has no more than 512 calls open at once", async () => {
    const cluster = await start();
    const [controlPlane, worker] = [
      await cluster.spec("controlplane"),
      await cluster.spec("worker"),
    ];
    const running = await cluster.sandbox.addCluster({
      controlPlanes: [controlPlane.yaml],
      workers: Array(300).fill({ config: worker.yaml, listen: false }),
    });
    const workers = new NodeSet(cluster, "worker", "w", [...running.workers]);
    workers.nodes = running.workers.map(({ address }) => ({ address }));
    workers.args = { endpoints: running.controlPlanes.map(({ node }) => node) };

    let [open, mostOpen] = [0, 0];
    const { unary } = Connection.prototype;
    mock.method(Connection.prototype, "unary", function (this: Connection, ...args) {
      mostOpen = Math.max(mostOpen, ++open);
      return unary.apply(this, args).finally(() => open--);
    });
    await workers.up();
    assert.ok(mostOpen > 100 && mostOpen <= 512, `${mostOpen} calls were open`);
  });
});
