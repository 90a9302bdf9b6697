import * as pulumi from "@pulumi/pulumi";
import type { MatcherArgs, MetaNetworkSettings, MetaValue } from "./generated/types";

/** Machines that boot one image from the network. */
export interface BootClass {
  /** A `Schematic`. Its `kernelArgs` and `meta` are part of what boots. */
  readonly schematic: { readonly pxeUrl: pulumi.Input<string> };
  /** Conditions on the manufacturer, product name, serial number and UUID. Default: all match. */
  readonly match?: readonly MatcherArgs[];
}

/** The value that `MetaNetwork` would write, as an item of a `Schematic`'s `meta`. */
export function metaNetworkValue(network: string | MetaNetworkSettings): MetaValue {
  return load().metaNetworkValue(network);
}

/** The value of `INSTALLER_META_BASE64`, for an image that you build or boot yourself. */
export function installerMeta(values: readonly MetaValue[]): string {
  return load().encodeInstallerMeta(values);
}

/**
 * iPXE scripts by file name, to serve from one folder: `<class>.ipxe` for each class, and
 * `boot.ipxe`, which sends a machine to the first class that it matches.
 */
export function ipxeScripts(
  classes: Readonly<Record<string, BootClass>>,
): pulumi.Output<Record<string, string>> {
  const listed = Object.entries(classes);
  return pulumi
    .all(listed.map(([, { schematic }]) => schematic.pxeUrl))
    .apply((urls) =>
      load().ipxeScripts(
        listed.map(([name, { match }], index) => ({ name, match, url: urls[index]! })),
      ),
    );
}

/** Loaded on first use, since it brings in the schemas. */
function load(): typeof import("./bare-metal-checked") {
  return require("./bare-metal-checked") as typeof import("./bare-metal-checked");
}
