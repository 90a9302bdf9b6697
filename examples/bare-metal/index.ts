import * as pulumi from "@pulumi/pulumi";
import * as talos from "pulumi-talospan";

const settings = new pulumi.Config();
const machine = settings.requireObject<talos.Endpoint>("machine");
const gateway = settings.require("gateway");
const talosVersion = "v1.13.9";

const secrets = new talos.Secrets("main").yaml;
const config = new talos.MachineConfig("control-plane", {
  secrets,
  clusterName: "main",
  clusterEndpoint: settings.require("clusterEndpoint"),
  machineType: "controlplane",
  talosVersion,
  kubernetesVersion: "1.35.1",
});

const nodes = talos.discoverNodes("control-plane", {
  secrets,
  configVersion: config.configVersion,
  nodes: [machine],
  patches: [talos.installDisk({ type: "nvme" })],
});
const { endpoints } = new talos.ConfigApply("control-plane", {
  secrets,
  config: config.spec,
  nodes,
});

const network = {
  links: [{ name: "eth0", addresses: [`${machine.address}/16`], gateways: [gateway] }],
  nameservers: [gateway],
};
new talos.MetaNetwork("control-plane", { secrets, endpoints, address: machine.address, network });

const meta = [talos.metaNetworkValue(network)];
const image = new talos.Schematic("control-plane", { talosVersion, meta });
export const isoUrl = image.isoUrl;
export const installerMeta = talos.installerMeta(meta);

const storage = new talos.Schematic("storage", {
  talosVersion,
  extensions: ["siderolabs/iscsi-tools"],
});
const plain = new talos.Schematic("plain", { talosVersion });
export const scripts = talos.ipxeScripts({
  storage: {
    schematic: storage,
    match: [{ key: "system.manufacturer", operator: "In", values: ["Supermicro"] }],
  },
  other: { schematic: plain },
});

const facts = talos.getMachine({ ...machine, secrets, endpoints, resources: ["routestatus"] });
export const disks = facts.disks;
export const routes = facts.specs.routestatus;
