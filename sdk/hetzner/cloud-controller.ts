/**
 * Values for the Helm chart of Hetzner's cloud controller manager that make it safe in a hybrid
 * cluster. By default it deletes every Node that is not Ready and not one of Hetzner's servers.
 * Pools delete the Nodes of their own members, so nothing is lost by turning that off.
 */
export const cloudControllerValues = {
  args: { controllers: "*,-cloud-node-lifecycle" },
  networking: { enabled: false },
} as const;
