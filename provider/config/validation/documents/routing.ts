import { isIPv4 } from "node:net";
import { NETWORK, overlap, parseSubnet, STRICT_CIDR } from "../addresses";
import { DURATION, exactlyOne, type Format, mayBe, mustBe, required, unique } from "../checks";
import type { Field, RulesByKind } from "../field";

/** The kernel's three rules, and KubeSpan's. */
const TAKEN_PRIORITIES = [0, 32500, 32766, 32767];

const RULE_PRIORITY: Format = {
  expected: 'the rule\'s priority, from 1 to 32765 except 32500, such as "1000"',
  accepts: (text) =>
    /^\d+$/.test(text) && Number(text) < 2 ** 32 && !TAKEN_PRIORITIES.includes(Number(text)),
};

const ROUTER_ID: Format = { expected: "an IPv4 address, such as 192.0.2.10", accepts: isIPv4 };

export const ROUTING_RULES: RulesByKind = {
  BlackholeRouteConfig: (route) => mustBe(route.at("name"), STRICT_CIDR),

  RoutingRuleConfig(rule) {
    mustBe(rule.at("name"), RULE_PRIORITY);
    const table = rule.at("table");
    const looksUpTable = ["", "unspec", "unicast"].includes(rule.at("action").text);
    if (looksUpTable && ["", "unspec"].includes(table.text)) {
      table.error('The rule would do nothing. Give a table, or an action such as "blackhole".');
    }
    if (rule.at("fwMask").filled) {
      required(rule.at("fwMark"), "the mark that fwMask applies to");
    }
  },

  BGPInstanceConfig(instance) {
    required(instance.at("name"), "the instance a name");
    required(instance.at("localASN"), "this node's AS number, such as 65001");
    mayBe(instance.at("routerID"), ROUTER_ID);
    checkNeighbors(instance);
    checkImports(instance);
  },
};

function checkNeighbors(instance: Field): void {
  const neighbors = instance.at("neighbors");
  if (!neighbors.filled) {
    neighbors.warn("This instance would exchange routes with nobody. Add a neighbor.");
  }
  const identities: Field[] = [];
  for (const neighbor of neighbors.items) {
    if (exactlyOne(neighbor, ["address", "link"])) {
      identities.push(neighbor.at(neighbor.at("link").filled ? "link" : "address"));
    }
    for (const timer of ["holdTime", "bfd.transmitInterval", "bfd.receiveInterval"]) {
      mayBe(neighbor.at(timer), DURATION);
    }
    if (neighbor.at("bfd").present && instance.at("vrf").filled) {
      neighbor.at("bfd").error("BFD does not work inside a VRF. Remove this, or the vrf setting.");
    }
  }
  unique(identities, "address or link");
}

function checkImports(instance: Field): void {
  const imports = instance.at("importRoutes");
  const sources = imports
    .each("bgpInstance")
    .filter((source) => required(source, "the name of the instance to import from"));
  unique(sources, "source instance");
  for (const source of sources.filter(({ text }) => text === instance.at("name").text)) {
    source.error("An instance cannot import from itself. Name another instance.");
  }

  const prefixes = imports
    .each("prefixes")
    .filter((list) => required(list, "the subnets to import"))
    .flatMap((list) => list.items)
    .filter((prefix) => mustBe(prefix, NETWORK));
  const subnets = prefixes.map(({ text }) => parseSubnet(text));
  prefixes.forEach((prefix, index) => {
    if (subnets.slice(0, index).some((earlier) => overlap(earlier, subnets[index]))) {
      prefix.error("This overlaps a subnet that is imported earlier. Keep only one of the two.");
    }
  });
}
