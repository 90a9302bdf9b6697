// Generated from provider/resources by `npm run generate`. Do not edit.
import type * as pulumi from "@pulumi/pulumi";
import { TalospanResource } from "../resource";
import type * as types from "./types";

/** The arguments of `Image`. */
export interface ImageArgs {
  /**
   * The exact Talos release, such as `v1.13.9`. A change finds or builds another snapshot, and
   * touches no server.
   */
  talosVersion: pulumi.Input<string>;
  /**
   * The id of an Image Factory schematic. A change finds or builds another snapshot, and touches
   * no server. Default: plain Talos.
   */
  schematic?: pulumi.Input<string | undefined>;
  /**
   * The servers' processor family. A change finds or builds another snapshot, and touches no
   * server. Default: `x86`.
   */
  architecture?: pulumi.Input<types.HetznerArchitecture | undefined>;
  /**
   * The server type to build on. The snapshot fits no smaller disk than its. Default: the
   * cheapest with the smallest disk.
   */
  builderType?: pulumi.Input<string | undefined>;
  /** Where to build. The snapshot works in every location. Default: any with stock. */
  builderLocation?: pulumi.Input<string | undefined>;
  /** How long the builder server may take. Default: `30m`. */
  timeout?: pulumi.Input<string | undefined>;
  /**
   * What becomes of a snapshot that this resource built and no longer needs. Other stacks may be
   * using it. One that was only found is always kept. Default: `keep`.
   */
  onDelete?: pulumi.Input<types.SnapshotFate | undefined>;
  /**
   * The Image Factory to use. A change touches no machine. Default: `TALOSPAN_IMAGE_FACTORY`,
   * else `https://factory.talos.dev`.
   */
  factoryUrl?: pulumi.Input<string | undefined>;
  /**
   * A Hetzner Cloud API token with write access. A change touches no server. Default: that of
   * the `hcloud` provider: `hcloud:token` in the stack's config, else `HCLOUD_TOKEN`.
   */
  token?: pulumi.Input<string | undefined>;
  /**
   * Hetzner's API, with its `/v1`. Default: that of the `hcloud` provider: `hcloud:endpoint` in
   * the stack's config, else `HCLOUD_ENDPOINT`, else `https://api.hetzner.cloud/v1`.
   */
  apiEndpoint?: pulumi.Input<string | undefined>;
}

/**
 * A Talos snapshot in a Hetzner Cloud project. An equal one is reused; otherwise it is built
 * on a temporary server, in rescue mode.
 */
export class Image extends TalospanResource {
  /** The snapshot's id: the `image` of a pool or an `hcloud.Server`. */
  declare readonly imageId: pulumi.Output<string>;

  constructor(name: string, args: ImageArgs, options?: pulumi.CustomResourceOptions) {
    super({ name: "Image", module: "hetzner", outputs: ["imageId"] }, name, args, options);
  }
}
