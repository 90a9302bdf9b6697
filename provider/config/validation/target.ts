import { parseTalosVersion } from "../versions";

/** The node that a config is checked for, as callers describe it. */
export interface NodeDescription {
  /** The release that the node runs, such as `v1.13.9`. */
  readonly talosVersion: string;
  /** Such as `metal` (the default), `hcloud` or `container`. */
  readonly platform?: string;
  /** Whether Talos is on the machine's disk already, so that install settings no longer count. */
  readonly installed?: boolean;
}

/** What the rules need to know of that node. */
export interface Target {
  readonly minor: number;
  /** 9 for v1.13.9. A few rules changed within a minor. */
  readonly patch: number;
  readonly inContainer: boolean;
  /** A metal machine that still has to install Talos on a disk. */
  readonly needsInstall: boolean;
}

const METAL_PLATFORMS = ["metal", "equinixMetal"];

export function targetOf({ talosVersion, platform = "metal", installed }: NodeDescription): Target {
  const { minor, patch } = parseTalosVersion(talosVersion);
  return {
    minor,
    patch,
    inContainer: platform === "container",
    needsInstall: METAL_PLATFORMS.includes(platform) && !installed,
  };
}
