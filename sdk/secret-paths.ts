import * as pulumi from "@pulumi/pulumi";

type Path = (string | number)[];

/** `apply` would give up on a value with one unknown leaf, so the walk reads the Output itself. */
interface OutputInternals {
  promise(withUnknowns: boolean): Promise<unknown>;
}

/** Where the program put secrets among a resource's arguments. A dynamic provider is not told. */
export async function secretPaths(args: object): Promise<Path[]> {
  // An argument that fails is reported by the resource's registration, and once is enough.
  return pathsIn(args, []).catch(() => []);
}

async function pathsIn(value: unknown, path: Path): Promise<Path[]> {
  if (pulumi.Output.isInstance(value)) {
    return (await pulumi.isSecret(value))
      ? [path]
      : pathsIn(await (value as unknown as OutputInternals).promise(true), path);
  }
  if (value instanceof Promise) {
    return pathsIn(await value, path);
  }
  if (typeof value !== "object" || value === null || pulumi.Resource.isInstance(value)) {
    return [];
  }
  const children = Array.isArray(value) ? [...value.entries()] : Object.entries(value);
  const found = children
    .filter(([, child]) => typeof child === "object")
    .map(([key, child]) => pathsIn(child, [...path, key]));
  return (await Promise.all(found)).flat();
}
