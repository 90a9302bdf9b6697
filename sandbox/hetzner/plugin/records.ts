import type { CloudApi } from "./cloud-api";
import type { Kind, Properties } from "./kind";

type Answer = Record<string, Properties & { id: number }>;

export const placementGroup: Kind = {
  inputs: ["name", "labels", "type"],
  ...recordCalls("placement_group", ["servers"], ({ type }) => ({ type })),
};

export const sshKey: Kind = {
  inputs: ["name", "labels", "publicKey"],
  replacing: ["publicKey"],
  ...recordCalls("ssh_key", ["fingerprint"], ({ publicKey }) => ({ public_key: publicKey })),
};

/** The calls for a resource of which only the name and the labels can change. */
function recordCalls(
  key: string,
  outputs: string[],
  fields: (inputs: Properties) => object,
): Omit<Kind, "inputs"> {
  const path = `/${key}s`;
  return {
    async create(api: CloudApi, inputs: Properties, created: (id: number) => void): Promise<void> {
      const body = { name: inputs.name, labels: inputs.labels, ...fields(inputs) };
      created(Number((await api.call<Answer>("POST", path, body))[key]?.id));
    },
    async read(api: CloudApi, id: string): Promise<Properties | undefined> {
      const found = (await api.find<Answer>(`${path}/${id}`))?.[key];
      return (
        found && Object.fromEntries(["name", "labels", ...outputs].map((it) => [it, found[it]]))
      );
    },
    async update(api: CloudApi, id: string, { name, labels = {} }: Properties): Promise<void> {
      await api.call("PUT", `${path}/${id}`, { name, labels });
    },
    async delete(api: CloudApi, id: string): Promise<void> {
      await api.call("DELETE", `${path}/${id}`);
    },
  };
}
