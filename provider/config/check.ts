import type { Assembly } from "./assemble";
import { maskOccurrences } from "./changes/mask";
import { secretsIn } from "./changes/secret-paths";
import { maskInline, Sensitivity } from "./changes/sensitive";
import { leavesOf } from "./changes/values";
import { fieldsUnknownTo } from "./fields/releases";
import type { Config } from "./model";
import { documentPath } from "./path";
import { sourceOf } from "./patching/apply";
import type { Problem } from "./problems";
import { excuseUnknowns } from "./unknowns";
import { validate, validateOnNode, type ValidationOptions } from "./validation/validate";

/** All that a running node would say of a config, each problem with the patch behind it. */
export function checkAssembly(assembly: Assembly, options: ValidationOptions): Problem[] {
  const { config, patches } = assembly;
  const traced = (problems: Problem[]): Problem[] =>
    problems.map((problem) => {
      const source = sourceOf(patches, problem.path, config);
      return source === undefined ? problem : { ...problem, source };
    });
  const tooNew = fieldsUnknownTo(config, options.talosVersion);
  const invalid = [...validate(config, options), ...validateOnNode(config, options.talosVersion)];
  return [...traced(tooNew), ...excuseUnknowns(traced(invalid), assembly)];
}

/** Where the values that a program marked secret stand. */
export interface MarkedSecrets {
  readonly secretPaths: readonly string[];
  readonly config?: Config;
  /** As the program gave them: one that does not load is in no config. */
  readonly patches: readonly unknown[];
}

/** Rules take care not to quote Talos's secrets, but cannot know which values a program marked. */
export function maskProblems(problems: readonly Problem[], marked: MarkedSecrets): Problem[] {
  const secrets = problems.length > 0 && marked.secretPaths.length > 0 ? valuesOf(marked) : [];
  const names = secrets.length > 0 ? markedNames(marked) : [];
  return problems.map((problem) => ({
    ...problem,
    path: maskOccurrences(problem.path, names),
    message: maskInline(maskOccurrences(problem.message, secrets)),
  }));
}

function valuesOf({ config, patches, secretPaths }: MarkedSecrets): unknown[] {
  const sensitivity = new Sensitivity(secretPaths);
  const inConfig = (config?.documents ?? [])
    .flatMap((document) => [...leavesOf(document, documentPath(document))])
    .filter(([path]) => sensitivity.marks(path))
    .map(([, value]) => value);
  return [...inConfig, ...secretsIn(patches, secretPaths)];
}

/** A path holds no value, but for the name of its document. */
function markedNames({ secretPaths }: MarkedSecrets): string[] {
  return secretPaths.flatMap((path) => /^[A-Z]\w*\/(.*)\.name$/s.exec(path)?.[1] ?? []);
}
