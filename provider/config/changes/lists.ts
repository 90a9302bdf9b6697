import type { ConfigPath, ConfigValue } from "../model";
import { isMap, valueIn } from "../path";
import { fingerprint } from "./values";

/** The field that names an item, by the name of its list. Any other list tries `name`. */
const ITEM_KEYS = new Map([
  ["configFiles", ["mountPath"]],
  ["disks", ["device"]],
  ["extraHostEntries", ["ip"]],
  ["extraMounts", ["destination"]],
  ["extraVolumes", ["mountPath"]],
  ["files", ["path"]],
  ["interfaces", ["interface", "deviceSelector"]],
  ["keys", ["slot", "name"]],
  ["peers", ["publicKey"]],
  ["rules", ["image"]],
  ["vlans", ["vlanId"]],
]);

export interface Item {
  readonly index: number;
  readonly value: ConfigValue;
  /** The field that names it, if it has one. */
  readonly key?: string;
}

/** One item as it was and as it will be. One that comes or goes has a single side. */
export interface Pair {
  readonly before?: Item;
  readonly after?: Item;
}

/** Works out which item became which, so that one insertion does not change all that follow it. */
export function pairItems(
  before: readonly ConfigValue[],
  after: readonly ConfigValue[],
  path: ConfigPath,
): { pairs: Pair[]; reordered: boolean } {
  const keys = ITEM_KEYS.get(String(path.at(-1))) ?? ["name"];
  const [oldItems, newItems] = [itemsOf(before, keys), itemsOf(after, keys)];
  const origins = new Map<Item, Item>();

  // Equal items first, so that two of the same name keep to their own partners.
  matchBy(oldItems, newItems, origins, ({ value }) => fingerprint(value));
  matchBy(oldItems, newItems, origins, nameOf);
  const order = newItems.flatMap((item) => origins.get(item)?.index ?? []);
  matchBy(oldItems, newItems, origins, placeOf);

  const kept = new Set(origins.values());
  return {
    pairs: [
      ...oldItems.filter((item) => !kept.has(item)).map((item) => ({ before: item })),
      ...newItems.map((item) => ({ before: origins.get(item), after: item })),
    ],
    reordered: order.some((index, position) => index < (order[position - 1] ?? 0)),
  };
}

function itemsOf(list: readonly ConfigValue[], keys: readonly string[]): Item[] {
  return list.map((value, index) => ({
    index,
    value,
    key: keys.find((key) => valueIn(value, [key]) !== undefined),
  }));
}

function nameOf({ key, value }: Item): string | undefined {
  return key && `${key} ${fingerprint(valueIn(value, [key]))}`;
}

/** Of the nameless items left over, objects pair up in order, and scalars only in place. */
function placeOf({ key, value, index }: Item): string | undefined {
  if (key !== undefined) {
    return undefined;
  }
  return isMap(value) ? "object" : String(index);
}

/** Adds to `origins` the items not yet paired that share an identity, first with first. */
function matchBy(
  oldItems: readonly Item[],
  newItems: readonly Item[],
  origins: Map<Item, Item>,
  identityOf: (item: Item) => string | undefined,
): void {
  const taken = new Set(origins.values());
  const waiting = new Map<string | undefined, Item[]>();
  for (const item of oldItems.filter((candidate) => !taken.has(candidate)).reverse()) {
    const identity = identityOf(item);
    const queue = waiting.get(identity) ?? [];
    queue.push(item);
    waiting.set(identity, queue);
  }
  waiting.delete(undefined);
  for (const item of newItems.filter((candidate) => !origins.has(candidate))) {
    const origin = waiting.get(identityOf(item))?.pop();
    if (origin) {
      origins.set(item, origin);
    }
  }
}
