/** The id of the schematic that adds nothing to Talos. */
export const PLAIN_SCHEMATIC = "376567988ad370138ad8b2698212367b8edcb69b5fd68c80be1f2ec7d603b4ba";

export interface Installer {
  /** As images are tagged: `v1.13.9`. */
  readonly talosVersion: string;
  readonly platform?: string;
  readonly schematic?: string;
  readonly secureBoot?: boolean;
  readonly factoryHost?: string;
}

/** The Image Factory's image that installs, or upgrades to, this Talos. */
export function installerImage({
  talosVersion,
  platform = "metal",
  schematic = PLAIN_SCHEMATIC,
  secureBoot = false,
  factoryHost = "factory.talos.dev",
}: Installer): string {
  const repository = `${platform}-installer${secureBoot ? "-secureboot" : ""}`;
  return `${factoryHost}/${repository}/${schematic}:${talosVersion}`;
}
