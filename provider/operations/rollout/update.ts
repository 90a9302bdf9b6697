import { takeBackup } from "../backup";
import { healthyMember } from "../etcd";
import { type Fleet, isControlPlane } from "../fleet";
import { leadingVersion } from "../plan/kubernetes-move";
import { type NodePlan, hasWork } from "../plan/node-plan";
import { waitForCluster } from "../cluster-wait";
import { changeConfigs } from "./change-config";
import type { Rollout } from "./context";
import { membersIfAny } from "./leave-etcd";
import { isUpgrading, requireControlPlanesAhead, syncManifests, upgradeControlPlane } from "./upgrade-kubernetes";
import { changeOs } from "./upgrade-talos";

/**
 * Brings running nodes to their OS, Kubernetes version and config, in the order in which each
 * supports the next. Resolves to the Kubernetes version that the set is wholly on, if any.
 */
export async function updateNodes(
  rollout: Rollout,
  plans: readonly NodePlan[],
): Promise<string | undefined> {
  const finished = new Set<NodePlan>();
  const done = (plan: NodePlan, stagedOnBoot?: string): void => {
    record(rollout, plan, stagedOnBoot);
    finished.add(plan);
  };
  plans
    .filter((plan) => !hasWork(plan))
    .forEach((plan) => done(plan, plan.subject.applied?.stagedOnBoot));
  let pending = plans.filter(hasWork);
  if (!isControlPlane(rollout)) {
    await requireControlPlanesAhead(rollout, pending);
  }

  // A node that an interrupted run left half done must be back before another goes.
  await changeConfigs(
    rollout,
    pending.filter(({ os, config }) => !os && !config),
    done,
  );
  pending = pending.filter((plan) => !finished.has(plan));
  const etcdRuns =
    isControlPlane(rollout) &&
    needsEtcd(rollout, pending) &&
    (await membersIfAny(rollout)).length > 0;
  if (etcdRuns && pending.some((plan) => plan.os || isUpgrading(plan))) {
    await backUp(rollout);
  }

  const upgrades = pending.filter(({ os }) => os?.downgrade === false);
  const skipped = await changeOs(rollout, upgrades);
  upgrades.filter((plan) => !plan.config && !skipped.includes(plan)).forEach((plan) => done(plan));
  pending = pending.filter((plan) => !finished.has(plan) && !skipped.includes(plan));

  const movesKubernetes = etcdRuns && pending.some(isUpgrading);
  if (movesKubernetes && !(await upgradeControlPlane(rollout, pending.filter(isUpgrading)))) {
    return rollout.kubernetesVersion;
  }
  // An older OS may not read the config that the node has now, so there the config goes first.
  const downgrades = pending.filter(({ os }) => os?.downgrade);
  await changeConfigs(
    rollout,
    pending.filter(({ config }) => config),
    (plan, stagedOnBoot) => (downgrades.includes(plan) ? undefined : done(plan, stagedOnBoot)),
  );
  const kept = await changeOs(rollout, downgrades);
  downgrades.filter((plan) => !kept.includes(plan)).forEach((plan) => done(plan));

  const whole = plans.every((plan) => finished.has(plan) && !isBehind(rollout, plan));
  if (!whole) {
    return rollout.kubernetesVersion;
  }
  if (etcdRuns && (movesKubernetes || manifestsAreDue(rollout))) {
    await syncManifests(rollout);
  }
  return leadingVersion(rollout.facts)?.version;
}

/** Whether the control planes have a new Kubernetes version, and its manifests may not be applied. */
export function manifestsAreDue(fleet: Fleet): boolean {
  const { kubernetesVersion, facts } = fleet;
  return (
    isControlPlane(fleet) &&
    kubernetesVersion !== undefined &&
    kubernetesVersion !== leadingVersion(facts)?.version
  );
}

/** Whether the node will still run its old Kubernetes version when this `up` ends. */
export function isBehind({ settings }: Fleet, { held, details }: NodePlan): boolean {
  return details.length > 0 && (held === true || settings.mode === "staged");
}

function needsEtcd(rollout: Rollout, pending: readonly NodePlan[]): boolean {
  return manifestsAreDue(rollout) || pending.some((plan) => plan.os || isUpgrading(plan));
}

/** A held node keeps what it had. Only how it is known and whether it is locked can change. */
function record({ ledger }: Rollout, { subject, held }: NodePlan, stagedOnBoot?: string): void {
  const { wanted, applied, replaces } = subject;
  if (!held) {
    const previous = applied ?? replaces;
    ledger.record({ ...wanted, stagedOnBoot, joining: previous?.joining }, previous);
  } else if (applied) {
    ledger.record(
      { ...applied, name: wanted.name, node: { ...applied.node, locked: wanted.node.locked } },
      applied,
    );
  }
}

async function backUp({ cluster, settings, task }: Rollout): Promise<void> {
  if (!settings.backup) {
    return;
  }
  const target = { ...settings.backup, clusterId: cluster.bundle.clusterId };
  const wait = {
    condition: "a backup of etcd",
    timeoutMs: settings.timeouts.health,
    advice: "Nothing was upgraded.",
  };
  await waitForCluster(task, wait, async () =>
    takeBackup(await healthyMember(cluster), target, task),
  );
}
