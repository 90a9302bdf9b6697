import type * as hcloud from "@pulumi/hcloud";
import type * as pulumi from "@pulumi/pulumi";

/** Changes a resource's arguments and options in place, before the resource is made. */
export type Transform<Args> = (
  args: Args,
  options: pulumi.CustomResourceOptions,
  name: string,
) => void;

/** Ways to adjust the `hcloud` resources under a pool. */
export interface PoolTransforms {
  /** Called for each member. Some of Hetzner's settings cut the power when they change. */
  server?: Transform<hcloud.ServerArgs>;
  firewall?: Transform<hcloud.FirewallArgs & { rules: hcloud.types.input.FirewallRule[] }>;
  placementGroup?: Transform<hcloud.PlacementGroupArgs>;
}

export function transformed<Args>(
  transform: Transform<Args> | undefined,
  name: string,
  args: NoInfer<Args>,
  options: pulumi.CustomResourceOptions,
): [name: string, args: Args, options: pulumi.CustomResourceOptions] {
  transform?.(args, options, name);
  return [name, args, options];
}
