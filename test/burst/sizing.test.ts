import assert from "node:assert/strict";
import fc from "fast-check";
import { summarizeNode, type KubernetesNode } from "../../provider/clients/kubernetes/nodes";
import type { Pod, PodSpec } from "../../provider/clients/kubernetes/objects";
import type { SizingInput } from "../../provider/operations/burst/model";
import { parseQuantity, requestsOf } from "../../provider/operations/burst/requests";
import { sizePool } from "../../provider/operations/burst/sizing";
import { membersOf } from "../../provider/operations/pool/members";
import { workloadManifest } from "../../sandbox/kubernetes/manifests";

const NOW = Date.parse("2026-01-01T12:00:00Z");
const ago = (minutes: number) => new Date(NOW - minutes * 60_000);
const pool = { namePrefix: "b", serverType: "cx33", locations: ["fsn1"] };
const allocatable = { cpu: "4", memory: "8Gi", pods: "110" };
const worker = { allocatable, labels: { "kubernetes.io/arch": "amd64" }, hourlyPrice: 0.1 };

const w = (number: number) => `b-cx33-fsn1-${number}`;
const member = (number: number, age = 60) => ({ name: w(number), createdAt: ago(age) });
const container = (cpu: string, more = {}) => ({
  name: "c",
  resources: { requests: { cpu } },
  ...more,
});

function node(number: number, changes: Partial<KubernetesNode> = {}): KubernetesNode {
  const metadata = { name: w(number) };
  const bare = summarizeNode({ apiVersion: "v1", kind: "Node", metadata, spec: {}, status: {} });
  return { ...bare, ready: true, allocatable, ...changes };
}

let serial = 0;
function pod(cpu: string, spec: Partial<PodSpec> = {}, waitedMinutes = 0): Pod {
  const name = `p${++serial}`;
  const lastTransitionTime = ago(waitedMinutes).toISOString();
  const condition = {
    type: "PodScheduled",
    status: "False",
    reason: "Unschedulable",
    lastTransitionTime,
  } as const;
  return {
    apiVersion: "v1",
    kind: "Pod",
    metadata: { name, namespace: "default", uid: name, labels: { app: "job" } },
    spec: { containers: [container(cpu)], ...spec },
    status: { conditions: spec.nodeName ? [] : [condition] },
  };
}

const times = (count: number, make: () => Pod) => Array.from({ length: count }, make);

function size(given: Partial<SizingInput & SizingInput["cluster"]>) {
  const { nodes = [], pods = [], daemonSets = [], ...rest } = given;
  const cluster = { nodes, pods, daemonSets };
  return sizePool({
    cluster,
    pool,
    worker,
    members: [],
    limits: { max: 10 },
    now: ago(0),
    ...rest,
  });
}

const idleFor = (minutes: number, ...numbers: number[]) => ({
  idleSince: Object.fromEntries(numbers.map((number) => [w(number), ago(minutes).getTime()])),
  refused: [],
});

describe("what a pod requests", () => {
  it("reads every form of quantity", () => {
    const forms = {
      "100m": 100,
      "0.1": 100,
      ".5": 500,
      "2": 2000,
      "1k": 1e6,
      "1e3": 1e6,
      "1E": 1e21,
    };
    for (const [text, thousandths] of Object.entries({
      ...forms,
      "1.5Ki": 1536e3,
      "250000u": 250,
    })) {
      assert.equal(parseQuantity(text), thousandths, text);
    }
    assert.throws(() => parseQuantity("2GB"), /"2GB" is not a Kubernetes quantity/);
  });

  it("counts init containers, sidecars, overhead and pod-level requests", () => {
    const cpu = (spec: Partial<PodSpec>) => requestsOf(pod("1", spec).spec).get("cpu");
    const sidecar = container("500m", { restartPolicy: "Always" });
    assert.equal(cpu({ initContainers: [container("2"), container("3")] }), 3000);
    assert.equal(cpu({ initContainers: [sidecar, container("3")] }), 3500);
    assert.equal(cpu({ initContainers: [container("3"), sidecar] }), 3000);
    assert.equal(cpu({ initContainers: [sidecar], overhead: { cpu: "100m" } }), 1600);
    assert.equal(cpu({ resources: { requests: { cpu: "2" } } }), 2000);
  });
});

describe("growing a pool", () => {
  it("packs pods, which needs more than dividing their sum", () => {
    assert.deepEqual(size({ pods: times(3, () => pod("2500m")) }).add, [w(1), w(2), w(3)]);
    assert.equal(size({ pods: ["1", "1", "3", "3"].map((cpu) => pod(cpu)) }).size.count, 2);
    assert.equal(size({ pods: times(40, () => pod("100m")) }).size.count, 1);
    assert.equal(size({ pods: times(111, () => pod("0")) }).size.count, 2);
  });

  it("leaves room for the DaemonSets that would run there", () => {
    const containers = [{ name: "c", resources: { limits: { cpu: "1" } } }];
    const daemon = (nodeSelector = {}) => workloadManifest({ name: "d", containers, nodeSelector });
    const pods = times(2, () => pod("2"));
    assert.equal(size({ pods, daemonSets: [daemon()] }).size.count, 2);
    assert.equal(size({ pods, daemonSets: [daemon({ site: "home" })] }).size.count, 1);
  });

  it("buys only for pods that its labels, taints and size can serve", () => {
    const marked = {
      ...pool,
      nodeLabels: { tier: "3" },
      nodeTaints: { burst: "yes:NoSchedule", soft: "PreferNoSchedule" },
    };
    const serves = (spec: Partial<PodSpec>) => {
      const pods = [pod("1", { tolerations: [{ key: "burst", value: "yes" }], ...spec })];
      const { add, neverFit } = size({ pool: marked, pods });
      assert.equal(add.length + neverFit.length, 1);
      return add.length === 1;
    };
    const needs = (key: string, operator: string, ...values: string[]) => {
      const nodeSelectorTerms = [{}, { matchExpressions: [{ key, operator, values }] }];
      const nodeAffinity = {
        requiredDuringSchedulingIgnoredDuringExecution: { nodeSelectorTerms },
      };
      return { affinity: { nodeAffinity } };
    };
    const gpu = { name: "c", resources: { requests: { "nvidia.com/gpu": "1" } } };
    const served = [
      { nodeSelector: { tier: "3", "kubernetes.io/arch": "amd64" } },
      { tolerations: [{ operator: "Exists" }] },
      needs("tier", "Gt", "2"),
      needs("site", "NotIn", "home"),
    ];
    const unserved = [
      { nodeSelector: { tier: "4" } },
      { tolerations: [] },
      { tolerations: [{ key: "burst", value: "no" }] },
      { tolerations: [{ operator: "Exists", effect: "NoExecute" }] },
      needs("tier", "Lt", "3"),
      needs("tier", "DoesNotExist"),
      { containers: [container("5")] },
      { containers: [gpu] },
    ];
    assert.deepEqual(
      served.filter((spec) => !serves(spec)),
      [],
    );
    assert.deepEqual(unserved.filter(serves), []);
  });

  it("gives a worker each to pods that cannot share one", () => {
    const term = {
      topologyKey: "kubernetes.io/hostname",
      labelSelector: { matchLabels: { app: "job" } },
    };
    const affinity = {
      podAntiAffinity: { requiredDuringSchedulingIgnoredDuringExecution: [term] },
    };
    const containers = [container("0", { ports: [{ containerPort: 80, hostPort: 80 }] })];
    assert.equal(size({ pods: times(3, () => pod("0", { affinity })) }).size.count, 3);
    assert.equal(size({ pods: times(3, () => pod("0", { containers })) }).size.count, 3);
  });

  it("ignores pods that are gated, nominated or being deleted", () => {
    const [gated, nominated, deleted] = [pod("1"), pod("1"), pod("1")];
    gated.status.conditions![0]!.reason = "SchedulingGated";
    nominated.status.nominatedNodeName = "cp-1";
    deleted.metadata.deletionTimestamp = ago(0).toISOString();
    assert.equal(size({ pods: [gated, nominated, deleted] }).size.count, 0);
  });

  it("does not buy twice while workers boot", () => {
    const taints = [{ key: "node.kubernetes.io/not-ready", effect: "NoSchedule" }];
    const booting = {
      members: [member(1, 2), member(2, 2)],
      nodes: [node(2, { ready: false, taints })],
    };
    const { add, remove } = size({ ...booting, pods: times(3, () => pod("3")) });
    assert.deepEqual([add, remove], [[w(3)], []]);
  });

  it("replaces a server that never joined, under another name", () => {
    const sizing = size({ members: [member(1, 16)], pods: [pod("1")] });
    assert.deepEqual([sizing.size, sizing.remove], [{ count: 1, exclude: [w(1)] }, [w(1)]]);
  });

  it("remembers what a real worker offered", () => {
    const nodes = [node(1, { allocatable: { ...allocatable, cpu: "3" } })];
    const { memory } = size({ members: [member(1)], nodes });
    assert.equal(size({ pods: [pod("3500m")], memory }).neverFit.length, 1);
  });

  it("stops at the maximum and at the price cap, which overrides the minimum", () => {
    const pods = times(5, () => pod("4"));
    assert.equal(size({ pods, limits: { max: 4 } }).overLimit.length, 1);
    const capped = size({ pods, limits: { min: 4, max: 9, maxHourlyPrice: 0.3 } });
    assert.deepEqual([capped.size.count, capped.overLimit.length], [3, 2]);
    assert.equal(size({ limits: { min: 2, max: 9 } }).size.count, 2);
  });

  it("refuses limits that make no sense", () => {
    assert.throws(() => size({ limits: { min: 3, max: 2 } }), /min <= max/);
    assert.throws(() => size({ limits: { max: NaN } }), /whole numbers/);
    assert.throws(() => size({ limits: { max: 1, maxHourlyPrice: NaN } }), /price cap/);
    assert.throws(() => size({ limits: { max: 1, coolDown: "10" } }), /not a duration/);
  });
});

describe("shrinking a pool", () => {
  const three = { members: [1, 2, 3].map((n) => member(n)), nodes: [1, 2, 3].map((n) => node(n)) };
  const busy = (number: number) => pod("1", { nodeName: w(number) });

  it("removes exactly the workers that were idle for the whole cool-down", () => {
    const { memory, remove } = size({ ...three, pods: [busy(2)] });
    assert.deepEqual(remove, []);
    assert.deepEqual(size({ ...three, pods: [busy(2)], memory, now: ago(-9) }).remove, []);
    const later = size({ ...three, pods: [busy(2)], memory, now: ago(-10) });
    assert.deepEqual([later.size, later.remove], [{ count: 1, exclude: [w(1)] }, [w(1), w(3)]]);
  });

  it("starts the cool-down again after any work", () => {
    const { memory } = size({ ...three, pods: [busy(1)], memory: idleFor(9, 1) });
    assert.deepEqual(size({ ...three, memory, now: ago(-5) }).remove, []);
  });

  it("counts neither DaemonSet pods nor finished ones as work", () => {
    const [daemon, done] = [busy(1), busy(1)];
    const owner = {
      apiVersion: "apps/v1",
      kind: "DaemonSet",
      name: "d",
      uid: "d",
      controller: true,
    };
    daemon.metadata.ownerReferences = [owner];
    done.status.phase = "Succeeded";
    assert.deepEqual(size({ ...three, pods: [daemon, done], memory: idleFor(10, 1) }).remove, [
      w(1),
    ]);
  });

  it("keeps the minimum, a worker that a new pod needs, and one that somebody cordoned", () => {
    const cooled = { ...three, memory: idleFor(10, 1, 2, 3) };
    assert.deepEqual(size({ ...cooled, limits: { min: 2, max: 9 } }).remove, [w(3)]);
    assert.deepEqual(size({ ...cooled, pods: [pod("1")] }).remove, [w(2), w(3)]);
    const nodes = [node(1), node(2, { unschedulable: true }), node(3)];
    assert.deepEqual(size({ ...cooled, nodes }).remove, [w(1), w(3)]);
  });

  it("gives up on a pod that the scheduler keeps off an empty worker", () => {
    const pods = [pod("1", {}, 30)];
    const { memory, remove } = size({
      members: [member(1)],
      nodes: [node(1)],
      pods,
      memory: idleFor(10, 1),
    });
    assert.deepEqual(remove, [w(1)]);
    const next = size({ pods, memory });
    assert.deepEqual([next.add, next.neverFit.length], [[], 1]);
  });

  it("drops the least busy workers when the maximum is lowered", () => {
    const pods = [busy(1), busy(3), busy(3)];
    assert.deepEqual(size({ ...three, pods, limits: { max: 1 } }).remove, [w(1), w(2)]);
  });

  it("keeps the count through a change of server type", () => {
    const { add, remove } = size({ ...three, pool: { ...pool, serverType: "cx43" } });
    assert.deepEqual([add.length, remove.length], [3, 3]);
  });

  it("always names the members that the pool will make, within the limits, keeping busy ones", () => {
    const numbers = fc.uniqueArray(fc.integer({ min: 1, max: 12 }));
    const cpus = fc.array(fc.integer({ min: 0, max: 5 }));
    const property = fc.property(
      numbers,
      numbers,
      numbers,
      cpus,
      fc.nat(4),
      fc.nat(9),
      (existing, working, joined, waiting, min, extra) => {
        const [wide, max] = [{ ...pool, locations: ["fsn1", "nbg1"] }, min + extra];
        const {
          size: args,
          add,
          remove,
        } = size({
          pool: wide,
          members: existing.map((number) => member(number)),
          nodes: joined.map((number) => node(number)),
          pods: [...working.map(busy), ...waiting.map((cpu) => pod(String(cpu)))],
          limits: { min, max },
          memory: idleFor(10, ...existing),
        });
        const expected = [...existing.map(w).filter((name) => !remove.includes(name)), ...add];
        const made = membersOf({ ...wide, ...args }).map(({ name }) => name);
        assert.deepEqual(made.sort(), expected.sort());
        assert.ok(args.count >= min && args.count <= max);
        assert.ok(existing.length > max || !working.some((number) => remove.includes(w(number))));
      },
    );
    fc.assert(property, { seed: 6, numRuns: 200 });
  });
});
