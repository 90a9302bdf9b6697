import { membersOf } from "../pool/members";
import type { BurstPool, Sizing } from "./model";

/**
 * The `count` and `exclude` that keep these members and fill up with new ones. A member that the
 * pool would not name so, as after a change of server type, is replaced.
 */
export function nameMembers(
  pool: BurstPool,
  current: readonly string[],
  kept: readonly string[],
  count: number,
): Pick<Sizing, "size" | "add" | "remove"> {
  const highest = Math.max(0, ...current.map((name) => Number(/\d*$/.exec(name)?.[0])));
  const candidates = membersOf({ ...pool, count: highest * pool.locations.length + count });
  const sequence = candidates.map(({ name }) => name);
  const [exists, isKept] = [new Set(current), new Set(kept)];

  const staying = sequence.filter((name) => isKept.has(name));
  // Never the name of a member that is to go: to the pool, that would be no change.
  const add = sequence.filter((name) => !exists.has(name)).slice(0, count - staying.length);
  const wanted = new Set([...staying, ...add]);
  const reach = sequence.findLastIndex((name) => wanted.has(name)) + 1;
  const exclude = sequence.slice(0, reach).filter((name) => !wanted.has(name));
  return { size: { count, exclude }, add, remove: current.filter((name) => !wanted.has(name)) };
}
