import { existsSync, readFileSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import type { ConfigValue } from "../../provider/config/model";
import { valueIn } from "../../provider/config/path";

const NAME = "pulumi-talospan";
const LOCAL = "file:";

/**
 * What a new project's `package.json` asks for: this package, from where this copy came. A version
 * alone would fetch whatever a registry holds under our name, and hand that the cluster's keys.
 */
export function ownDependency(
  root: string = dirname(require.resolve("pulumi-talospan/package.json")),
): string {
  if (existsSync(join(root, ".git"))) {
    return `git+${pathToFileURL(root).href}`;
  }
  const project = dirname(dirname(root));
  const source = basename(dirname(root)) === "node_modules" ? sourceIn(project) : undefined;
  if (source === undefined) {
    return LOCAL + root;
  }
  return source.startsWith(LOCAL)
    ? LOCAL + resolve(project, source.slice(LOCAL.length))
    : source.replace(/(https?:\/\/)[^/]*@/, "$1");
}

/** `npx` keeps such a file too. A global installation has none. */
function sourceIn(project: string): string | undefined {
  try {
    const manifest = JSON.parse(readFileSync(join(project, "package.json"), "utf8")) as ConfigValue;
    return ["dependencies", "devDependencies"]
      .map((section) => valueIn(manifest, [section, NAME]))
      .find((source) => typeof source === "string");
  } catch {
    return undefined;
  }
}
