import { UserError } from "../../provider/base/errors";
import type { Reporter } from "../../provider/base/reporter";
import { factsOf } from "../../provider/config/facts";
import { generate } from "../../provider/config/generation/generate";
import type { ConfigOptions } from "../../provider/config/generation/options";
import { valueAt } from "../../provider/config/path";
import { type Problem, formatProblem } from "../../provider/config/problems";
import type { SecretsBundle } from "../../provider/config/secrets/bundle";
import { nodeFields } from "../../provider/resources/node-fields";
import { type Edit, editsBetween } from "./edits";
import type { LiveCluster, LiveNode } from "./live";
import { bestOptions, requiredOptions } from "./options";
import { type ProgramPatch, leavesIn, patchesByOwner, patchesOf, secretTestFor } from "./patches";
import { warnOfPinnedImages } from "./pins";
import { type Render, faultsOf, rendererFor } from "./proof";
import { commonEdits, inWholeSections } from "./sharing";

/** One `MachineConfig`, and the `ConfigApply` of its nodes. */
export interface NodeSet {
  readonly options: ConfigOptions;
  readonly patches: readonly ProgramPatch[];
  readonly members: readonly Member[];
}

export interface Member {
  readonly live: LiveNode;
  readonly hostname?: string;
  readonly patches: readonly ProgramPatch[];
}

/** All that a program is written from. The control planes come first. */
export interface Design extends Omit<LiveCluster, "nodes"> {
  readonly sets: readonly NodeSet[];
}

/** A set whose shared edits are not yet compared with those of the other sets. */
interface Fit extends Omit<NodeSet, "patches"> {
  readonly edits: readonly Edit[];
}

const byName = new Intl.Collator("en", { numeric: true }).compare;

/** Works out a program, and proves that it gives every node the config that it runs. */
export function designFor(cluster: LiveCluster, report: Reporter): Design {
  const { nodes: _nodes, ...access } = cluster;
  const fits = groupsOf(cluster).map(([required, nodes]) =>
    fitSet(required, nodes, cluster.bundle),
  );
  const patches = patchesByOwner(
    fits.map(({ edits }) => edits),
    secretTestFor(cluster.bundle),
  );
  const sets = fits.map(({ options, members }, index) => ({
    options,
    members,
    patches: patches[index] ?? [],
  }));
  const faults = sets.flatMap((set) => faultsOf(set, cluster.bundle));
  if (faults.length > 0) {
    throw cannotWrite(faults);
  }
  warnOfPinnedImages(sets, report);
  return { ...access, sets };
}

function groupsOf(cluster: LiveCluster): [ConfigOptions, LiveNode[]][] {
  const groups = new Map<string, [ConfigOptions, LiveNode[]]>();
  for (const node of cluster.nodes.toSorted((a, b) => byName(a.name, b.name))) {
    const required = requiredOptions(node, cluster);
    // Layout 1.14 has next to nothing in common with the earlier ones.
    const key = JSON.stringify([required, valueAt(node.config, ["KubeletConfig"]) !== undefined]);
    const group = groups.get(key) ?? [required, []];
    group[1].push(node);
    groups.set(key, group);
  }
  return [...groups.values()].sort(([a], [b]) => byName(a.machineType, b.machineType));
}

function fitSet(required: ConfigOptions, nodes: readonly LiveNode[], bundle: SecretsBundle): Fit {
  const options = bestOptions(
    required,
    nodes.map(({ config }) => config),
    bundle,
  );
  const base = generate(options, bundle, []).config;
  const editsByNode = nodes.map((node) => editsBetween(base, node.config));
  const common = commonEdits(editsByNode).filter(
    (edit) => !nodes.some((node) => isPersonal(edit, node)),
  );
  const isSecret = secretTestFor(bundle);

  // A shared config must be valid by itself, which half of a section may not be.
  const problems: Problem[] = [];
  for (const edits of [common, inWholeSections(common, editsByNode), []]) {
    problems.length = 0;
    const render = rendererFor(options, patchesOf(edits, isSecret), bundle, problems);
    if (render) {
      const rests = nodes.map((node) => restFor(node, render));
      const patches = patchesByOwner(
        rests.map((rest) => rest.edits),
        isSecret,
      );
      const members = nodes.map((live, index) => ({
        live,
        hostname: rests[index]?.hostname,
        patches: patches[index] ?? [],
      }));
      return { options, edits, members };
    }
  }
  throw cannotWrite(problems.map((problem) => `${nodes[0]?.name}: ${formatProblem(problem)}`));
}

/** What names one machine stays with it, even while its set has no other. */
function isPersonal(edit: Edit, { config }: LiveNode): boolean {
  const { hostname, staticAddresses } = factsOf(config);
  if (edit.header.kind === "HostnameConfig") {
    return valueAt(config, ["HostnameConfig", "hostname"]) !== undefined;
  }
  const own: unknown[] = [hostname, ...staticAddresses];
  return leavesIn(edit).some(([, value]) => own.includes(String(value).replace(/\/\d+$/, "")));
}

/** What a node needs beyond its set's config, with the `hostname` option where that helps. */
function restFor({ config }: LiveNode, render: Render): { hostname?: string; edits: Edit[] } {
  const edits = editsBetween(render({}).config, config);
  const hostname = nodeFields.hostname.safeParse(factsOf(config).hostname).data;
  const named = hostname === undefined ? edits : editsBetween(render({ hostname }).config, config);
  return named.length < edits.length ? { hostname, edits: named } : { edits };
}

function cannotWrite(faults: readonly string[]): UserError {
  return new UserError(
    `No program was found that leaves every node as it is, so nothing was written:\n${faults.join("\n")}\n` +
      "Change those settings with talosctl, or leave those nodes out with `--skip`.",
  );
}
