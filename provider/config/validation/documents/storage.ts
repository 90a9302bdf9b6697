import { requireExpression } from "../cel/expression";
import { VOLUME_SELECTOR } from "../cel/scopes";
import { atLeast, either, type Format, matching, mustBe, required } from "../checks";
import type { Field, RulesByKind } from "../field";
import { checkSizeOrder } from "./volumes";

const LVM_NAME = deviceName(63);
const RAID_NAME = deviceName(32);
const POSITIVE_SIZE = matching(/^[^-]/, "a size that is not negative, such as 50GiB or 80%");

export const STORAGE_RULES: RulesByKind = {
  LVMVolumeGroupConfig(group) {
    mustBe(group.at("name"), LVM_NAME);
    requireExpression(group.at("provisioning.volumeSelector.match"), VOLUME_SELECTOR);
  },

  LVMLogicalVolumeConfig(volume) {
    mustBe(volume.at("name"), LVM_NAME);
    checkLayout(volume, "mirrors", ["raid1", "raid10"], 1);
    checkLayout(volume, "stripes", ["raid0", "raid10"], 2);
    required(volume.at("provisioning.volumeGroup"), "the name of the volume group that holds it");
    mustBe(volume.at("provisioning.maxSize"), POSITIVE_SIZE);
    checkSizeOrder(volume.at("provisioning"));
  },

  RAIDArrayConfig(array) {
    mustBe(array.at("name"), RAID_NAME);
    requireExpression(array.at("provisioning.volumeSelector.match"), VOLUME_SELECTOR);
  },
};

function checkLayout(volume: Field, key: string, types: readonly string[], fewest: number): void {
  const count = volume.at(key);
  if (!count.present) {
    return;
  }
  if (types.includes(volume.at("type").text)) {
    mustBe(count, atLeast(fewest));
  } else {
    count.error(`This needs the type ${either(types)}. Remove it, or change the type.`);
  }
}

function deviceName(longest: number): Format {
  return matching(
    new RegExp(`^[\\w-]{1,${longest}}$`),
    `a name of 1 to ${longest} letters, digits, hyphens and underscores`,
  );
}
