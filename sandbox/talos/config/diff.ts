import type { MachineConfig } from "./machine-config";

/** Changed lines with three around them. As in Talos, nothing in it is masked. */
export function diff(active: MachineConfig | undefined, next: MachineConfig): string {
  const before = active?.reencoded.split("\n") ?? [];
  const after = next.reencoded.split("\n");
  const shortest = Math.min(before.length, after.length);
  let head = 0;
  while (head < shortest && before[head] === after[head]) {
    head++;
  }
  let tail = 0;
  while (head + tail < shortest && before.at(-1 - tail) === after.at(-1 - tail)) {
    tail++;
  }
  const removed = before.slice(head, before.length - tail).map((line) => `-${line}`);
  const added = after.slice(head, after.length - tail).map((line) => `+${line}`);
  const context = (from: number, to: number): string[] =>
    after.slice(Math.max(from, 0), to).map((line) => ` ${line}`);
  const end = after.length - tail;
  const lines = [...context(head - 3, head), ...removed, ...added, ...context(end, end + 3)];
  return removed.length + added.length === 0 ? "" : ["--- a", "+++ b", ...lines].join("\n");
}
