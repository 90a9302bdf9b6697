import type * as pulumi from "@pulumi/pulumi";
import * as generated from "../generated/hetzner";
import { accessFor } from "./access";

/**
 * A Talos snapshot in a Hetzner Cloud project. An equal one is reused; otherwise it is built on a
 * temporary server, in rescue mode.
 */
export class Image extends generated.Image {
  constructor(name: string, args: generated.ImageArgs, options?: pulumi.CustomResourceOptions) {
    super(name, { ...args, ...accessFor(args, options?.parent) }, options);
  }
}
