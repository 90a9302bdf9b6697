import type { ConfigOptions } from "../../provider/config/generation/options";
import { deepEqual } from "../../provider/config/path";
import { encodeSecrets } from "../../provider/config/secrets/encode";
import { nodeFields } from "../../provider/resources/node-fields";
import type { Design, Member, NodeSet } from "./design";
import { Code, Names, SPREAD, literal, quoted } from "./literal";
import { BUNDLE_KEY, PatchWriter } from "./patch-writer";
import { patchesIn, secretTestFor } from "./patches";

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

const LONGEST_PROJECT_NAME = 60;

const secrets = new Code("secrets");
const runningEndpoints = new Code("etcd.endpoints");

/** What the parts of one program have in common. */
interface Scope {
  readonly design: Design;
  readonly names: Names;
  readonly patches: PatchWriter;
  /** The options in the constant `cluster`. */
  readonly shared: Partial<ConfigOptions>;
  readonly labels: ReadonlyMap<NodeSet, string>;
}

export function programFor(design: Design): Program {
  const { sets, bundle, kubernetesEndpoint } = design;
  const names = new Names();
  const patches = new PatchWriter(patchesIn(sets), names, secretTestFor(bundle));
  const scope = { design, names, patches, shared: sharedOptions(sets), labels: labelsOf(sets) };
  const workers = sets.filter(({ options }) => options.machineType === "worker");
  const controlPlanes = sets.filter((set) => !workers.includes(set));

  // Writing the resources is what declares the shared patches, which go above them.
  const resources = [
    ...controlPlaneBlocks(controlPlanes, scope),
    ...workers.map((set) => setBlock(set, { endpoints: runningEndpoints }, scope)),
    kubeconfigBlock(kubernetesEndpoint),
  ];
  const cluster = constant("cluster", { secrets, ...scope.shared });
  const patchSecrets = [...patches.keys].map(([value, key]) => [key, value] as const);
  return {
    name: projectName(sets[0]?.options.clusterName ?? ""),
    text: `${[PREAMBLE, cluster, ...patches.constants, ...resources].join("\n\n")}\n`,
    secrets: new Map([[BUNDLE_KEY, encodeSecrets(bundle)], ...patchSecrets]),
  };
}

function projectName(clusterName: string): string {
  const words = clusterName.toLowerCase().match(/[a-z0-9]+/g) ?? ["cluster"];
  return words.join("-").slice(0, LONGEST_PROJECT_NAME);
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

function controlPlaneBlocks(sets: readonly NodeSet[], scope: Scope): string[] {
  const { design, names, labels } = scope;
  const isDialled = ({ live }: Member): boolean =>
    design.endpoints.some(({ address }) => address === live.address);
  // One resource that dials each of its control planes knows the endpoints by itself.
  const needsList = sets.length > 1 || !sets.every(({ members }) => members.every(isDialled));
  const endpoints = needsList ? new Code("endpoints") : undefined;

  const variables = sets.map((set) => names.take([labels.get(set)], "Nodes"));
  const [first, ...others] = variables;
  const bootstrap = resource(
    "etcd",
    "Bootstrap",
    "etcd",
    { secrets, endpoints: new Code(`${first}.endpoints`) },
    others.length > 0 ? { dependsOn: others.map((name) => new Code(name)) } : undefined,
  );
  return [
    ...(needsList ? [constant("endpoints", design.endpoints)] : []),
    ...sets.map((set, index) => setBlock(set, { endpoints, variable: variables[index] }, scope)),
    `// The cluster runs already, so this bootstraps nothing.\n${bootstrap}`,
  ];
}

/** A set's `MachineConfig` and its `ConfigApply`, which `variable` is to hold. */
function setBlock(
  set: NodeSet,
  { endpoints, variable }: { endpoints?: Code; variable?: string },
  { design, names, patches, shared, labels }: Scope,
): string {
  const label = labels.get(set) ?? "";
  const config = names.take([label], "Config");
  const ownOptions = Object.entries(set.options).filter(([name]) => !(name in shared));
  return [
    resource(config, "MachineConfig", label, {
      [SPREAD]: new Code("cluster"),
      ...Object.fromEntries(ownOptions),
      patches: patches.list(set.patches),
    }),
    resource(variable, "ConfigApply", label, {
      secrets,
      config: new Code(`${config}.spec`),
      endpoints,
      kubernetesEndpoint: design.kubernetesEndpoint,
      nodes: set.members.map((member) => nodeArgs(member, patches)),
    }),
  ].join("\n");
}

function nodeArgs({ live, hostname, patches }: Member, writer: PatchWriter): object {
  const needsName = hostname === undefined && live.name !== live.address;
  return {
    name: needsName ? nodeFields.name.safeParse(live.name).data : undefined,
    hostname,
    address: live.address,
    endpoint: live.endpoint,
    patches: writer.list(patches),
  };
}

function kubeconfigBlock(kubernetesEndpoint: string | undefined): string {
  const args = { secrets, endpoints: runningEndpoints, kubernetesEndpoint };
  return `${resource("admin", "Kubeconfig", "admin", args)}\nexport const kubeconfig = admin.yaml;`;
}

function resource(
  variable: string | undefined,
  type: string,
  name: string,
  args: object,
  options?: object,
): string {
  const head = `${variable ? `const ${variable} = ` : ""}new talos.${type}(${quoted(name)}, `;
  return `${head}${literal(args, head.length + 1)}${options ? `, ${literal(options)}` : ""});`;
}

function constant(name: string, value: unknown): string {
  const start = `const ${name} = `;
  return `${start}${literal(value, start.length)};`;
}
