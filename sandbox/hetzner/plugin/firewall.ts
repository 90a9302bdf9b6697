import { type Action, type CloudApi, hasCode } from "./cloud-api";
import type { Kind, Properties } from "./kind";

const DELETE_ATTEMPTS = 10;

interface Rule {
  readonly direction: string;
  readonly protocol: string;
  readonly port?: string | null;
  readonly description?: string | null;
  readonly sourceIps?: string[];
  readonly destinationIps?: string[];
}

interface Inputs {
  readonly name: string;
  readonly labels?: Record<string, string>;
  readonly rules?: Rule[];
}

interface ApiFirewall extends Inputs {
  readonly id: number;
  readonly rules: (Rule & { source_ips: string[]; destination_ips: string[] })[];
  readonly applied_to: Properties[];
}

export const firewall: Kind<Inputs> = {
  inputs: ["name", "labels", "rules"],
  unsupported: ["applyTos"],

  async create(
    api: CloudApi,
    { name, labels, rules = [] }: Inputs,
    created: (id: number) => void,
  ): Promise<void> {
    const body = { name, labels, rules: rules.map(apiRule) };
    const answer = await api.call<{ firewall: ApiFirewall; actions: Action[] }>(
      "POST",
      "/firewalls",
      body,
    );
    created(answer.firewall.id);
    await api.wait(answer.actions);
  },

  async read(api: CloudApi, id: string): Promise<Properties | undefined> {
    const found = (await api.find<{ firewall: ApiFirewall }>(`/firewalls/${id}`))?.firewall;
    const rules = found?.rules.map(({ source_ips, destination_ips, ...rule }) => ({
      ...rule,
      sourceIps: source_ips,
      destinationIps: destination_ips,
    }));
    return found && { name: found.name, labels: found.labels, rules };
  },

  async update(api: CloudApi, id: string, inputs: Inputs, changed: string[]): Promise<void> {
    const { name, labels = {}, rules = [] } = inputs;
    await api.call("PUT", `/firewalls/${id}`, { name, labels });
    // The real provider sends nothing for an emptied list, so the old rules stay.
    if (changed.includes("rules") && rules.length > 0) {
      await api.perform(`/firewalls/${id}/actions/set_rules`, { rules: rules.map(apiRule) });
    }
  },

  async delete(api: CloudApi, id: string): Promise<void> {
    const path = `/firewalls/${id}`;
    const targets = (await api.call<{ firewall: ApiFirewall }>("GET", path)).firewall.applied_to;
    if (targets.length > 0) {
      await api.perform(`${path}/actions/remove_from_resources`, { remove_from: targets });
    }
    for (let attempt = 1; ; attempt++) {
      try {
        return await api.call("DELETE", path);
      } catch (error) {
        if (attempt === DELETE_ATTEMPTS || !hasCode(error, "resource_in_use")) {
          throw error;
        }
        await api.pause(0);
      }
    }
  },
};

function apiRule({ sourceIps, destinationIps, ...rule }: Rule): object {
  return {
    ...rule,
    source_ips: sourceIps?.map(asCidr),
    destination_ips: destinationIps?.map(asCidr),
  };
}

function asCidr(address: string): string {
  return address.includes("/") ? address : `${address}/${address.includes(":") ? 128 : 32}`;
}
