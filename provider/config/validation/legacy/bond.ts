import { either, mayBe, oneOf } from "../checks";
import type { Field } from "../field";

const ROUND_ROBIN = "balance-rr";
const LACP = "802.3ad";
const LOAD_BALANCING = ["balance-tlb", "balance-alb"];
const WITH_ARP_MONITOR = [ROUND_ROBIN, "active-backup", "balance-xor", "broadcast"];

const CHOICES = {
  mode: oneOf(...WITH_ARP_MONITOR, LACP, ...LOAD_BALANCING),
  xmitHashPolicy: oneOf("layer2", "layer2+3", "layer3+4", "encap2+3", "encap3+4"),
  lacpRate: oneOf("slow", "fast"),
  arpValidate: oneOf("none", "active", "backup", "all", "filter", "filter-active", "filter-backup"),
  arpAllTargets: oneOf("any", "all"),
  primaryReselect: oneOf("always", "better", "failure"),
  failOverMac: oneOf("none", "active", "follow"),
  adSelect: oneOf("stable", "bandwidth", "count"),
};

const MODES_OF_OPTION = {
  lacpRate: [LACP],
  adActorSysPrio: [LACP],
  adUserPortKey: [LACP],
  arpValidate: WITH_ARP_MONITOR,
  arpInterval: WITH_ARP_MONITOR,
  primary: ["active-backup", ...LOAD_BALANCING],
  tlbDynamicLb: LOAD_BALANCING,
  packetsPerSlave: [ROUND_ROBIN],
};

export function checkBond(bond: Field): void {
  for (const [key, choices] of Object.entries(CHOICES)) {
    mayBe(bond.at(key), choices);
  }
  checkOptionsFitMode(bond);
  checkDelays(bond);
  for (const option of [bond.at("arpIPTarget"), bond.at("adActorSystem")]) {
    if (option.filled) {
      option.error("Talos does not implement this bond option. Remove it.");
    }
  }
}

function checkOptionsFitMode(bond: Field): void {
  const mode = bond.at("mode").text || ROUND_ROBIN;
  for (const [key, modes] of Object.entries(MODES_OF_OPTION)) {
    const option = bond.at(key);
    const isKernelDefault = key === "packetsPerSlave" && option.number === 1;
    if (option.filled && !isKernelDefault && !modes.includes(mode)) {
      option.error(`This option needs the bond mode ${either(modes)}. Remove it, or change mode.`);
    }
  }
}

function checkDelays(bond: Field): void {
  const interval = bond.at("miimon").number;
  for (const delay of [bond.at("updelay"), bond.at("downdelay")]) {
    if (delay.filled && interval === 0) {
      delay.error("A delay needs link monitoring. Set miimon, for example to 100.");
    } else if (delay.filled && delay.number % interval !== 0) {
      delay.error("A delay counts whole monitoring intervals. Give a multiple of miimon.");
    }
  }
}
