// Looks after a cluster that already runs: its keys, its backups and who may reach it.
import * as pulumi from "@pulumi/pulumi";
import * as talos from "pulumi-talospan";

const config = new pulumi.Config();
const endpoints = config.requireObject<talos.Endpoint[]>("endpoints");

const secrets = new talos.Secrets("main", { from: config.requireSecret("secrets") });
const cluster = { secrets: secrets.yaml, endpoints };

export const kubeconfig = new talos.Kubeconfig("admin", cluster).yaml;
export const talosconfig = new talos.Talosconfig("admin", cluster).yaml;

const backup = new talos.EtcdBackup("daily", {
  ...cluster,
  directory: "backups",
  recipients: [config.require("backupRecipient")],
  interval: "20h",
});
export const backupFile = backup.file;

const policy: talos.AccessPolicy = {
  users: ["ada", { name: "bo", labels: { team: "web" } }, "cy"],
  userGroups: { web: [{ labels: { team: "web" } }] },
  clusterGroups: { development: ["dev-*"] },
  rules: [
    { users: ["ada"], clusters: ["*"], role: "admin" },
    { users: ["group/web"], clusters: ["group/development"], role: "operator" },
    { users: ["group/web"], clusters: ["*"], role: "reader", kubernetesGroups: ["viewers"] },
  ],
  tests: [{ name: "web only reads production", user: "bo", cluster: "main", role: "reader" }],
};
export const people = new talos.Access("team", { ...cluster, clusterName: "main", policy }).users;
