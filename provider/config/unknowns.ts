import type { Assembly } from "./assemble";
import { leavesOf } from "./changes/values";
import { childType, documentType, type FieldType } from "./fields/table";
import type { Config } from "./model";
import { documentPath, formatPath } from "./path";
import type { Problem } from "./problems";

const LAST_STEP = /(\.[\w$-]+|\[\*\]|\["(?:[^"\\]|\\.)*"\])$/;
const SECTION = /^(machine|cluster)\.\w+|^\w+/;

/**
 * A preview leaves out the values that it does not know yet. This drops the problems that their
 * absence may have caused: a false error would keep the user from ever running `up`.
 */
export function excuseUnknowns(problems: Problem[], { config, patches }: Assembly): Problem[] {
  const unknowns = patches.flatMap(({ unknownPaths }) => unknownPaths).map(withoutIndexes);
  if (unknowns.length === 0 || problems.length === 0) {
    return problems;
  }
  const places = placesIn(config);
  const remaining = problems.filter(({ path }) => {
    const container = places.get(path);
    return !unknowns.some((unknown) => mayCause(unknown, withoutIndexes(path), container));
  });
  return unknowns.includes("") ? remaining.flatMap(asDoubt) : remaining;
}

/** `container` is the type of what holds the value at `path`, if the config has one there. */
function mayCause(unknown: string, path: string, container: FieldType | undefined): boolean {
  if (unknown === "") {
    return false;
  }
  if (container === undefined) {
    return SECTION.exec(path)?.[0] === SECTION.exec(unknown)?.[0] || isWithin(path, unknown);
  }
  // The fields of an object depend on each other, and the entries of a map or list do not.
  const isSibling = path.replace(LAST_STEP, "") === unknown.replace(LAST_STEP, "");
  const isItem = unknown.endsWith("[*]");
  return (
    (isSibling && container.form === "object") ||
    (isWithin(unknown, path) && !(isItem && unknown === path)) ||
    (isWithin(path, unknown) && !isItem)
  );
}

/** A patch that is unknown as a whole could mend anything. */
function asDoubt(problem: Problem): Problem[] {
  if (problem.source === undefined) {
    return [];
  }
  const doubt = "This stops `up`, unless a patch that is not known yet mends it.";
  return problem.severity === "error"
    ? [{ ...problem, severity: "warning", message: `${problem.message} ${doubt}` }]
    : [problem];
}

/** Each path that holds something, with the type of its container. */
function placesIn({ documents }: Config): Map<string, FieldType> {
  const places = new Map<string, FieldType>();
  for (const document of documents) {
    const start = documentPath(document);
    for (const [inner] of [...leavesOf(document, [])].filter(([, value]) => value !== "")) {
      let type: FieldType = documentType(document);
      places.set(formatPath(start), type);
      inner.forEach((step, index) => {
        places.set(formatPath([...start, ...inner.slice(0, index + 1)]), type);
        type = childType(type, step);
      });
    }
  }
  return places;
}

function isWithin(path: string, ancestor: string): boolean {
  return path.startsWith(ancestor) && /^($|[.[])/.test(path.slice(ancestor.length));
}

/** An item's place in a patch is not its place in the config. */
function withoutIndexes(path: string): string {
  return path.replace(/\[\d+\]/g, "[*]");
}
