import type { ConfigOptions } from "../../provider/config/generation/options";
import { deepEqual } from "../../provider/config/path";
import { encodeSecrets } from "../../provider/config/secrets/encode";
import { nodeFields } from "../../provider/resources/node-fields";
import type { Design, Member, NodeSet } from "./design";
import { Code, Names, SPREAD, literal, quoted } from "./literal";
import { BUNDLE_KEY, PatchWriter } from "./patch-writer";
import { secretTestFor } from "./patches";

export interface Program {
  /** Fit to name a Pulumi project by. */
  readonly name: string;
  /** The text of `index.ts`, which holds no secret. */
  readonly text: string;
  /** What belongs in the stack's encrypted config, by key. */
  readonly secrets: ReadonlyMap<string, string>;
}

const PREAMBLE = `import * as pulumi from "@pulumi/pulumi";
import * as talos from "pulumi-talospan";

const settings = new pulumi.Config();
const secrets = new talos.Secrets("main", { from: settings.requireSecret("${BUNDLE_KEY}") }).yaml;`;

const secrets = new Code("secrets");

export function programFor(design: Design): Program {
  const { sets, bundle, kubernetesEndpoint } = design;
  const names = new Names();
  const uses = sets.flatMap(({ patches, members }) => [
    ...patches,
    ...members.flatMap((one) => one.patches),
  ]);
  const writer = new PatchWriter(uses, names, secretTestFor(bundle));
  const shared = sharedOptions(sets);
  const labels = labelsOf(sets);
  const controlPlanes = sets.filter(({ options }) => options.machineType === "controlplane");
  // One resource that dials each of its control planes knows the endpoints by itself.
  const listsEndpoints =
    controlPlanes.length > 1 ||
    !controlPlanes[0]?.members.every(({ live }) =>
      design.endpoints.some(({ address }) => address === live.address),
    );

  const applied: string[] = [];
  const resources = (set: NodeSet): string => {
    const label = labels.get(set) ?? "";
    const isControlPlane = controlPlanes.includes(set);
    const config = names.take([label], "Config");
    const own = Object.entries(set.options).filter(([name]) => !(name in shared));
    const configArgs = {
      [SPREAD]: new Code("cluster"),
      ...Object.fromEntries(own),
      patches: writer.list(set.patches),
    };
    const applyArgs = {
      secrets,
      config: new Code(`${config}.spec`),
      endpoints: isControlPlane
        ? listsEndpoints
          ? new Code("endpoints")
          : undefined
        : new Code("etcd.endpoints"),
      kubernetesEndpoint,
      nodes: set.members.map((member) => nodeArgs(member, writer)),
    };
    const variable = isControlPlane ? names.take([label], "Nodes") : undefined;
    applied.push(...(variable ? [variable] : []));
    return [
      resource(`const ${config} = `, "MachineConfig", label, configArgs),
      resource(variable ? `const ${variable} = ` : "", "ConfigApply", label, applyArgs),
    ].join("\n");
  };
  const body = [
    ...controlPlanes.map(resources),
    bootstrap(applied),
    ...sets.filter((set) => !controlPlanes.includes(set)).map(resources),
    resource("const admin = ", "Kubeconfig", "admin", {
      secrets,
      endpoints: new Code("etcd.endpoints"),
      kubernetesEndpoint,
    }) + "\nexport const kubeconfig = admin.yaml;",
  ];
  const head = [
    PREAMBLE,
    constant("cluster", { secrets, ...shared }),
    ...(listsEndpoints ? [constant("endpoints", design.endpoints)] : []),
    ...writer.constants,
  ];
  return {
    name:
      sets[0]?.options.clusterName
        .match(/[A-Za-z0-9]+/g)
        ?.join("-")
        .toLowerCase()
        .slice(0, 60) ?? "cluster",
    text: `${[...head, ...body].join("\n\n")}\n`,
    secrets: new Map([
      [BUNDLE_KEY, encodeSecrets(bundle)],
      ...[...writer.keys].map(([value, key]) => [key, value] as const),
    ]),
  };
}

/** `cni` stays with each set, where TypeScript sees that its value is one of the choices. */
function sharedOptions([first, ...others]: readonly NodeSet[]): Partial<ConfigOptions> {
  const entries = (Object.entries(first?.options ?? {}) as [keyof ConfigOptions, unknown][]).filter(
    ([name, value]) =>
      name !== "machineType" &&
      name !== "cni" &&
      others.every(({ options }) => deepEqual(options[name], value)),
  );
  return Object.fromEntries(entries);
}

/** By role, then by platform where a role has several, then by number. Versions will change. */
function labelsOf(sets: readonly NodeSet[]): Map<NodeSet, string> {
  const uses = new Map<string, number>();
  return new Map(
    sets.map((set) => {
      const { machineType, platform } = set.options;
      const varies = sets.some(
        ({ options }) => options.machineType === machineType && options.platform !== platform,
      );
      const role = machineType === "worker" ? "workers" : "control-plane";
      const label = varies && platform ? `${platform}-${role}` : role;
      const count = (uses.get(label) ?? 0) + 1;
      uses.set(label, count);
      return [set, count === 1 ? label : `${label}-${count}`];
    }),
  );
}

function nodeArgs({ live, hostname, patches }: Member, writer: PatchWriter): object {
  const isNeeded = hostname === undefined && live.name !== live.address;
  return {
    name: isNeeded ? nodeFields.name.safeParse(live.name).data : undefined,
    hostname,
    address: live.address,
    endpoint: live.endpoint,
    patches: writer.list(patches),
  };
}

function bootstrap([first, ...others]: readonly string[]): string {
  const args = { secrets, endpoints: new Code(`${first}.endpoints`) };
  const options =
    others.length > 0 ? { dependsOn: others.map((name) => new Code(name)) } : undefined;
  const comment = "// The cluster runs already, so this bootstraps nothing.";
  return `${comment}\n${resource("const etcd = ", "Bootstrap", "etcd", args, options)}`;
}

function resource(
  start: string,
  type: string,
  name: string,
  args: object,
  options?: object,
): string {
  const head = `${start}new talos.${type}(${quoted(name)}, `;
  return `${head}${literal(args, head.length + 1)}${options ? `, ${literal(options)}` : ""});`;
}

function constant(name: string, value: unknown): string {
  const start = `const ${name} = `;
  return `${start}${literal(value, start.length)};`;
}
