import { randomInt } from "node:crypto";
import { parse, parseCIDR } from "ipaddr.js";
import type { Site } from "../../options";
import { Memo } from "../memo";

const FIRST_HOST = 11;
const HOSTS_PER_BLOCK = 240;

const matches = new Memo<boolean>(20_000);

/** One site's /16 of loopback addresses. */
export class SiteNetwork {
  readonly subnet: string;
  readonly gateway: string;
  /** Where the machines see a client's connections come from. */
  readonly client: string;
  private allocated = 0;

  constructor(
    private readonly prefix: string,
    private readonly firstBlock: number,
  ) {
    this.subnet = `${prefix}.0.0/16`;
    this.gateway = `${prefix}.0.1`;
    this.client = `${prefix}.0.2`;
  }

  nextAddress(): string {
    const index = this.allocated++;
    const block = this.firstBlock + Math.floor(index / HOSTS_PER_BLOCK);
    return `${this.prefix}.${block}.${FIRST_HOST + (index % HOSTS_PER_BLOCK)}`;
  }
}

/** Addresses that are really bound are random, so that sandboxes do not collide. */
export function createSites(bound: boolean): Record<Site, SiteNetwork> {
  const second = bound ? randomInt(64, 240) : 10;
  const block = bound ? randomInt(0, 200) : 0;
  return {
    "on-prem": new SiteNetwork(`127.${second}`, block),
    cloud: new SiteNetwork(`127.${second + 10}`, block),
  };
}

export function withPrefix(address: string): string {
  return address.includes("/") ? address : `${address}/${address.includes(":") ? 128 : 32}`;
}

export function withoutPrefix(cidr: string): string {
  return cidr.split("/")[0] ?? cidr;
}

/** A bare address is a range of one, and what does not parse holds nothing. */
export function inRange(address: string, range: string): boolean {
  if (!range.includes("/")) {
    return address === range;
  }
  return matches.get(`${address} ${range}`, () => {
    try {
      return parse(address).match(parseCIDR(range));
    } catch {
      return false;
    }
  });
}

/** Takes a port or a range such as `50000-50001`. */
export function inPorts(port: number, ports: number | string): boolean {
  const [low = 0, high = low] = String(ports).split("-").map(Number);
  return port >= low && port <= high;
}
