import { collecting } from "../../provider/config/assemble";
import { diff } from "../../provider/config/changes/diff";
import { draftConfig } from "../../provider/config/generation/draft";
import { installerFor } from "../../provider/config/generation/generate";
import { type ConfigOptions, configOptions } from "../../provider/config/generation/options";
import { type Problem, formatProblem } from "../../provider/config/problems";
import { nodeRenderer } from "../../provider/config/render";
import type { SecretsBundle } from "../../provider/config/secrets/bundle";
import { encodeConfig } from "../../provider/config/syntax/encode";
import type { NodeSet } from "./design";
import type { ProgramPatch } from "./patches";

export type Render = ReturnType<typeof nodeRenderer>;

/** Does what `MachineConfig` will, and then what `ConfigApply` will. Errors go to `problems`. */
export function rendererFor(
  options: ConfigOptions,
  patches: readonly ProgramPatch[],
  bundle: SecretsBundle,
  problems: Problem[],
): Render | undefined {
  const draft = draftConfig({
    options: configOptions.parse(options),
    bundle,
    patches: contentsOf(patches),
    marks: [],
  });
  const errors = draft.problems.filter(({ severity }) => severity === "error");
  problems.push(...errors);
  if (!draft.config || errors.length > 0) {
    return undefined;
  }
  const { allowUnknownKinds } = options;
  return nodeRenderer({
    yaml: encodeConfig(draft.config),
    installerImage: installerFor(options),
    allowUnknownKinds,
  });
}

/** Why this set would not leave each of its nodes as it is. */
export function faultsOf({ options, patches, members }: NodeSet, bundle: SecretsBundle): string[] {
  const shared: Problem[] = [];
  const render = rendererFor(options, patches, bundle, shared);
  return members.flatMap(({ live, hostname, patches: own }) => {
    const problems = [...shared];
    const node = collecting(problems, () => render?.({ hostname, patches: contentsOf(own) }));
    const differences = node
      ? diff(live.config, node.config).map(({ path }) => `${path} would differ`)
      : [];
    return [...problems.map(formatProblem), ...differences].map(
      (fault) => `${live.name}: ${fault}`,
    );
  });
}

function contentsOf(patches: readonly ProgramPatch[]): unknown[] {
  return patches.map(({ content }) => content);
}
