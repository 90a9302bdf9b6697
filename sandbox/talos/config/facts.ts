import type { KeyPair } from "../../../provider/pki/certificates";
import { type ConfigReader, fingerprint, type Reader } from "./reader";

export interface Authority {
  /** With an empty key on a worker. */
  readonly issuing: KeyPair;
  /** The issuing certificate and the accepted ones. */
  readonly trusted: readonly string[];
  readonly fingerprint: string;
}

export interface KubeSpanSettings {
  readonly bypassDownPeers: boolean;
  readonly endpointFilters: readonly string[];
}

export interface InstallSettings {
  readonly image?: string;
  readonly disk?: string;
  /** The fields of a legacy selector, or a CEL expression. */
  readonly selector?: Record<string, string> | string;
  readonly unattended: boolean;
  readonly reboot: boolean;
}

/** What Talos itself reads from a config, whatever its layout. */
export interface TalosFacts {
  readonly type: string;
  readonly controlPlane: boolean;
  readonly token?: string;
  readonly ca: Authority;
  readonly certSans: readonly string[];
  readonly hostname?: string;
  readonly stableHostname: boolean;
  readonly clusterId?: string;
  /** Equal for machines that find each other through discovery; absent when that is off. */
  readonly discoveryGroup?: string;
  readonly kubespan?: KubeSpanSettings;
  readonly etcdCa?: string;
  readonly install?: InstallSettings;
}

export function readTalosFacts(config: ConfigReader): TalosFacts {
  const machine = config.legacy.at("machine");
  const cluster = config.legacy.at("cluster");
  const hostname = config.one("HostnameConfig");
  const identity = config.one("DiscoveryIdentityConfig");
  const clusterId = identity.text("clusterID") ?? cluster.text("id");
  const clusterSecret = identity.text("clusterSecret") ?? cluster.text("secret");
  const discovers =
    config.one("DiscoveryServiceConfig").present || cluster.flag("discovery.enabled");
  const type = machine.text("type") ?? "worker";
  return {
    type,
    controlPlane: type === "controlplane" || type === "init",
    token: machine.text("token"),
    ca: legacyAuthority(machine),
    certSans: machine.texts("certSANs"),
    hostname: hostname.text("hostname") ?? machine.text("network.hostname"),
    stableHostname: hostname.text("auto") === "stable" || machine.flag("features.stableHostname"),
    clusterId,
    discoveryGroup: discovers ? fingerprint(clusterId, clusterSecret) : undefined,
    kubespan: kubeSpanSettings(config.one("KubeSpanConfig").or(machine.at("network.kubespan"))),
    etcdCa: cluster.text("etcd.ca.crt"),
    install: installSettings(config.one("UnattendedInstallConfig"), machine.at("install")),
  };
}

/** From the `ca` and `acceptedCAs` of `machine` or `cluster`, which hold base64. */
export function legacyAuthority(section: Reader): Authority {
  const pem = (base64: string = ""): string => Buffer.from(base64, "base64").toString();
  return authority(
    { certificate: pem(section.text("ca.crt")), key: pem(section.text("ca.key")) },
    section.list("acceptedCAs").map((ca) => pem(ca.text("crt"))),
  );
}

export function authority({ certificate, key }: KeyPair, accepted: string[]): Authority {
  const normalize = (pem: string): string => pem && `${pem.replaceAll("\r", "").trim()}\n`;
  const issuing = { certificate: normalize(certificate), key };
  const trusted = [issuing.certificate, ...accepted.map(normalize)].filter(Boolean);
  return { issuing, trusted, fingerprint: fingerprint(trusted) };
}

function kubeSpanSettings(section: Reader): KubeSpanSettings | undefined {
  if (!section.flag("enabled")) {
    return undefined;
  }
  return {
    bypassDownPeers: section.flag("allowDownPeerBypass"),
    endpointFilters: section.texts("filters.endpoints"),
  };
}

function installSettings(unattended: Reader, legacy: Reader): InstallSettings | undefined {
  if (unattended.present) {
    const image = unattended.text("installer.image");
    const selector = unattended.text("provisioning.diskSelector.match");
    return { image, selector, unattended: true, reboot: unattended.flag("reboot", Boolean(image)) };
  }
  if (!legacy.present) {
    return undefined;
  }
  const selector = legacy.at("diskSelector");
  return {
    image: legacy.text("image"),
    disk: legacy.text("disk"),
    selector: selector.present ? selector.strings() : undefined,
    unattended: false,
    reboot: true,
  };
}
