/** How the dynamic host and the plugin name our types. */
const OWN_TYPE = /^(?:pulumi-nodejs:dynamic\/talospan(?:\/\w+)?|talospan:\w+):(\w+)$/;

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

/** The name of its class, if the resource is one of this package. */
export function kindOf(urn: string): string | undefined {
  return OWN_TYPE.exec(parseUrn(urn).type)?.[1];
}

export function isConfigApply(urn: string): boolean {
  return kindOf(urn) === "ConfigApply";
}
