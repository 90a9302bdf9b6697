import * as pulumi from "@pulumi/pulumi";
import * as talos from "pulumi-talospan";
import * as hetzner from "pulumi-talospan/hetzner";

const secrets = new talos.Secrets("main").yaml;
const shared = {
  secrets,
  clusterName: "main",
  clusterEndpoint: "https://127.0.0.1:21443",
  talosVersion: "v1.13.9",
  kubernetesVersion: "1.35.1",
  kubespan: true,
};
const timeouts = { settle: "100ms" };

const cluster = new talos.Cluster("main", {
  ...shared,
  installDisk: "/dev/sda",
  rollout: { timeouts },
  inventory: [
    { address: "127.10.0.11", endpoint: "127.0.0.1:21011", hostname: "cp", accepted: true },
  ],
  classes: { metal: [{ key: "platform.name", operator: "In", values: ["metal"] }] },
  controlPlanes: { class: "metal", count: 1 },
  backup: {
    directory: "backups",
    recipients: ["age1mckcxtnhz26c67rr5qtuchyl8pyrgcl053d4ml3y07dqjy9ywgfqd67cy3"],
  },
});
const { endpoints } = new talos.Bootstrap("again", { secrets, endpoints: cluster.endpoints });

const schematic = new talos.Schematic("storage", {
  talosVersion: shared.talosVersion,
  extensions: ["siderolabs/iscsi-tools"],
});
const storage = new talos.MachineConfig("storage", {
  ...shared,
  machineType: "worker",
  installDisk: "/dev/sda",
  schematic: schematic.schematicId,
  patches: [{ machine: { sysctls: { "vm.max_map_count": "262144" } } }],
});
const nodes = new talos.ConfigApply("storage", {
  secrets,
  config: storage.spec,
  endpoints,
  timeouts,
  nodes: [
    {
      address: "127.10.0.12",
      endpoint: "127.0.0.1:21012",
      hostname: "storage",
      patches: [
        "machine: {nodeLabels: {rack: a}}",
        { machine: { env: { PASSWORD: pulumi.secret("throwaway") } } },
      ],
    },
  ],
});
new talos.Health("storage", { secrets, endpoints: nodes.endpoints });

const burst = new talos.MachineConfig("burst", {
  ...shared,
  machineType: "worker",
  platform: "hcloud",
});
new hetzner.WorkerPool("burst", {
  secrets,
  config: burst.spec,
  endpoints: nodes.endpoints,
  count: 1,
  serverType: "cx33",
  location: "fsn1",
  timeouts,
});

new talos.Kubeconfig("brief", { secrets, endpoints, user: "brief", lifetime: "30m" });
new talos.Talosconfig("reader", { secrets, endpoints, roles: ["os:reader"] });
new talos.Access("team", {
  secrets,
  endpoints,
  clusterName: "main",
  policy: { users: ["ada"], rules: [{ users: ["ada"], clusters: ["*"], role: "operator" }] },
});

new talos.MetaNetwork("storage", {
  secrets,
  address: "127.10.0.12",
  endpoints: nodes.endpoints,
  network: { links: [{ name: "eth0", dhcp: true }], timeServers: ["time.example.com"] },
});
