// Generated from provider/resources by `npm run generate`. Do not edit.
import type * as pulumi from "@pulumi/pulumi";
import { TalospanResource } from "../resource";
import type * as types from "./types";

/** The arguments of `Schematic`. */
export interface SchematicArgs {
  /** The Talos release whose extensions are meant, such as `v1.13.9`. It changes only the URLs. */
  talosVersion: pulumi.Input<string>;
  /**
   * Official extensions, such as `siderolabs/iscsi-tools`. Their order counts. A change makes a
   * new id, which upgrades and reboots the machines that use it. Default: none.
   */
  extensions?: pulumi.Input<readonly pulumi.Input<string>[] | undefined>;
  /**
   * Extra kernel arguments. A change makes a new id, which upgrades and reboots the machines
   * that use it. Default: none.
   */
  kernelArgs?: pulumi.Input<readonly pulumi.Input<string>[] | undefined>;
  /**
   * For a single-board computer. A change makes a new id, which upgrades and reboots the
   * machines that use it. Default: none.
   */
  overlay?: pulumi.Input<types.OverlayArgs | undefined>;
  /**
   * META values for disk images and ISOs. A change makes a new id, which upgrades and reboots
   * the machines that use it. Default: none.
   */
  meta?: pulumi.Input<readonly pulumi.Input<types.MetaValueArgs>[] | undefined>;
  /**
   * The bootloader of disk images and ISOs. A change makes a new id, which upgrades and reboots
   * the machines that use it. Default: the factory's choice.
   */
  bootloader?: pulumi.Input<types.Bootloader | undefined>;
  /**
   * Whether secure boot also enrols Microsoft's certificates. A change makes a new id, which
   * upgrades and reboots the machines that use it. Default: false.
   */
  includeWellKnownCertificates?: pulumi.Input<boolean | undefined>;
  /**
   * The disk image's sector size in bytes. A change makes a new id, which upgrades and reboots
   * the machines that use it. Default: 512.
   */
  sectorSize?: pulumi.Input<number | undefined>;
  /** The Talos platform. It changes only the URLs. Default: `metal`. */
  platform?: pulumi.Input<string | undefined>;
  /** The processor family. It changes only the URLs. Default: `amd64`. */
  arch?: pulumi.Input<types.Arch | undefined>;
  /** Whether to name the secure boot images. It changes only the URLs. Default: `false`. */
  secureBoot?: pulumi.Input<boolean | undefined>;
  /** The ending of the disk image's file. It changes only the URLs. Default: `raw.xz`. */
  diskFormat?: pulumi.Input<string | undefined>;
  /**
   * The Image Factory to use. A change touches no machine. Default: `TALOSPAN_IMAGE_FACTORY`,
   * else `https://factory.talos.dev`.
   */
  factoryUrl?: pulumi.Input<string | undefined>;
}

/**
 * A customised Talos at the Image Factory. Its id and URLs are known in a preview. Anyone who
 * knows the id can read the schematic, and it cannot be deleted, so put no secret in it.
 */
export class Schematic extends TalospanResource {
  /** The factory's id for it: the `schematic` of a `MachineConfig` or an image. */
  declare readonly schematicId: pulumi.Output<string>;
  /** The schematic as the factory takes it. */
  declare readonly yaml: pulumi.Output<string>;
  /** The container image that installs or upgrades to it. */
  declare readonly installerImage: pulumi.Output<string>;
  /** The disk image. */
  declare readonly diskImageUrl: pulumi.Output<string>;
  /** The ISO. */
  declare readonly isoUrl: pulumi.Output<string>;
  /** The iPXE script. */
  declare readonly pxeUrl: pulumi.Output<string>;

  constructor(name: string, args: SchematicArgs, options?: pulumi.CustomResourceOptions) {
    super(
      {
        name: "Schematic",
        outputs: ["schematicId", "yaml", "installerImage", "diskImageUrl", "isoUrl", "pxeUrl"],
      },
      name,
      args,
      options,
    );
  }
}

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
