import * as pulumi from "@pulumi/pulumi";
import { inventoryEntry, needsFacts } from "../discovery/nodes";
import { Inventory } from "../generated/main";
import type { Scope } from "./scope";
import { placeOf, type PlannedSet } from "./sets";

/** One for the whole cluster, so that no machine goes to two sets. None if nothing needs it. */
export function createInventory(
  { parent, name, args, secrets }: Scope,
  controlPlanes: PlannedSet,
  workers: readonly PlannedSet[],
): Inventory | undefined {
  const sets = [controlPlanes, ...workers];
  const nodes = sets.flatMap(({ listed, perNode }) =>
    listed.filter(({ patches }) => needsFacts(perNode) || needsFacts(patches)),
  );
  const claims = sets.flatMap((set) => {
    const match = set.class === undefined ? undefined : args.classes?.[set.class];
    return set.count === undefined ? [] : [[set.name, { count: set.count, match }] as const];
  });
  if (nodes.length === 0 && claims.length === 0) {
    return undefined;
  }
  return new Inventory(
    name,
    {
      secrets,
      endpoints: controlPlanes.listed.map(placeOf),
      nodes: nodes.map(inventoryEntry),
      machines: args.inventory?.map(inventoryEntry),
      claims: Object.fromEntries(claims),
      timeout: pulumi.output(args.rollout?.timeouts).apply((timeouts) => timeouts?.connect),
    },
    { parent },
  );
}
