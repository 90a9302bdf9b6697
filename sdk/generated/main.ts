// Generated from provider/resources by `npm run generate`. Do not edit.
import type * as pulumi from "@pulumi/pulumi";
import { TalospanResource } from "../resource";
import type * as types from "./types";

/** The arguments of `Secrets`. */
export interface SecretsArgs {
  /**
   * Existing secrets to adopt: the text of a `secrets.yaml` or of a control plane's config, or
   * the machine secrets of `@pulumiverse/talos` or terraform-provider-talos. Adding or removing
   * it later changes no key. Default: new secrets are generated, once.
   */
  from?: pulumi.Input<string | object | undefined>;
  /** Rotates the Talos CA, the Kubernetes CA or both. No node reboots. Default: none. */
  rotation?: pulumi.Input<types.CaRotationArgs | undefined>;
  /**
   * Consent to replace the stack's keys by those in `from`. The refusal gives the entry to add.
   * Default: none.
   */
  allow?: pulumi.Input<readonly pulumi.Input<string>[] | undefined>;
}

/**
 * The keys and tokens of one cluster, generated once or adopted. Generated secrets are
 * protected from deletion, since nothing else can reach the cluster.
 */
export class Secrets extends TalospanResource {
  /** The keys and tokens as a `secrets.yaml`, for the `secrets` of other resources. */
  declare readonly yaml: pulumi.Output<string>;

  constructor(name: string, args: SecretsArgs = {}, options?: pulumi.CustomResourceOptions) {
    super({ name: "Secrets", outputs: ["yaml"], protectedUnless: "from" }, name, args, options);
  }
}
