/** As the dynamic host and the plugin name it. */
const CONFIG_APPLY = ["pulumi-nodejs:dynamic/talospan:ConfigApply", "talospan:index:ConfigApply"];

export interface Urn {
  readonly stack: string;
  readonly project: string;
  /** The resource's own type, without those of its parents. */
  readonly type: string;
  readonly name: string;
}

export function parseUrn(urn: string): Urn {
  const [stack = "", project = "", types = "", ...name] = urn
    .replace("urn:pulumi:", "")
    .split("::");
  return { stack, project, type: types.slice(types.lastIndexOf("$") + 1), name: name.join("::") };
}

export function isConfigApply(urn: string): boolean {
  return CONFIG_APPLY.includes(parseUrn(urn).type);
}
