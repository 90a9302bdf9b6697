import { z } from "zod";
import { UserError } from "../../provider/base/errors";
import { ownInputs } from "../../provider/resources/cluster/inputs";
import { checkArgs, withoutNulls } from "../component-args";
import { nodesOf } from "../discovery/nodes";
import type { ClusterArgs } from "../generated/main";
import type { MachineSetArgs } from "../generated/types";
import { settingsOfPool, settingsOfSet, type Settings } from "./settings";

export const CONTROL_PLANES = "control-plane";

const SET_NAME = /^[a-z0-9]([a-z0-9-]*[a-z0-9])?$/;
const handedOn = z.unknown().optional();
const inputs = ownInputs.extend({
  secretsFrom: handedOn,
  secretsAllow: handedOn,
  rotation: handedOn,
  recoverFrom: handedOn,
  healthLevel: handedOn,
});

/** Reports, all at once, the mistakes that no child resource could put in the user's words. */
export function checkCluster(given: ClusterArgs): ClusterArgs {
  const args = withoutNulls(inputs, given);
  checkArgs(inputs, args);
  const { controlPlanes, workers = {}, pools = {} } = args;
  const problems = [
    ...secretsProblems(args),
    ...nameProblems([...Object.keys(workers), ...Object.keys(pools)]),
    ...setProblems("controlPlanes", controlPlanes, args),
    ...Object.entries(workers).flatMap(([name, set]) => setProblems(`workers.${name}`, set, args)),
    ...Object.entries(pools).flatMap(([name, pool]) =>
      imageProblems(`pools.${name}`, settingsOfPool(args, pool)),
    ),
  ];
  if ((controlPlanes.nodes?.length ?? controlPlanes.count) === 0) {
    problems.push("controlPlanes: a cluster needs at least one.");
  }
  if (Object.keys(pools).length > 0 && !args.kubespan) {
    problems.push(
      "pools: they join over KubeSpan. Set `kubespan: true`, which changes every node's config.",
    );
  }
  if (problems.length > 0) {
    throw new UserError(problems.join("\n"));
  }
  return args;
}

function secretsProblems(args: ClusterArgs): string[] {
  return (["secretsFrom", "secretsAllow", "rotation"] as const)
    .filter((name) => args.secrets !== undefined && args[name] !== undefined)
    .map((name) => `${name}: with \`secrets\`, set this on your own \`Secrets\` instead.`);
}

function nameProblems(names: readonly string[]): string[] {
  return names.flatMap((name, index) => {
    if (!SET_NAME.test(name)) {
      return `"${name}" cannot name a set or pool. Use lower-case letters, digits and inner hyphens.`;
    }
    const isTaken = name === CONTROL_PLANES || names.indexOf(name) < index;
    return isTaken ? `The name "${name}" is taken. Give each set and pool its own.` : [];
  });
}

function setProblems(path: string, set: MachineSetArgs, cluster: ClusterArgs): string[] {
  const classes = Object.keys(cluster.classes ?? {});
  const inventory = new Set(cluster.inventory?.map(({ address }) => address));
  const twice = nodesOf(set).find(({ address }) => inventory.has(address));
  const problems = [
    (set.nodes === undefined) === (set.count === undefined) && "give either `nodes` or `count`.",
    set.class !== undefined && set.count === undefined && "`class` goes with `count`.",
    set.class !== undefined &&
      !classes.includes(set.class) &&
      `there is no class "${set.class}". \`classes\` has ${classes.join(", ") || "none"}.`,
    twice !== undefined &&
      `${typeof twice.address === "string" ? twice.address : "a node"} is also in the inventory. ` +
        "List each machine once.",
  ];
  return [
    ...problems.flatMap((problem) => (problem ? `${path}: ${problem}` : [])),
    ...imageProblems(path, settingsOfSet(cluster, set)),
  ];
}

function imageProblems(path: string, { schematic, extensions, kernelArgs }: Settings): string[] {
  return schematic !== undefined && (extensions?.length || kernelArgs?.length)
    ? [`${path}: \`schematic\` fixes the image. Put \`extensions\` and \`kernelArgs\` in it.`]
    : [];
}
