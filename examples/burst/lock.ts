import { hostname } from "node:os";

/** How Pulumi's own backends (a folder, a bucket) name the holder of a lock. */
const HOLDER = /created by .*@(\S+) \(pid (\d+)\)/g;

/** Whether every lock in this error is held by a process of this computer that has ended. */
export function isAbandoned(lockError: string): boolean {
  const holders = [...lockError.matchAll(HOLDER)];
  return (
    holders.length > 0 &&
    holders.every(([, host, pid]) => host === hostname() && !runs(Number(pid)))
  );
}

function runs(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code !== "ESRCH";
  }
}
