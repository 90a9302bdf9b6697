import type { DownReason, Stage } from "../events";
import type { Boot } from "./boot";
import type { Host } from "./host";
import { drainNode } from "./services/kubelet";
import { start } from "./startup";
import { type Delay, Timers } from "./time";

export function powerOn(host: Host): void {
  const { world, faults } = host;
  if (host.boot || host.cancelStart || !world.hosts.has(host)) {
    return;
  }
  host.poweredOn = true;
  if (!faults.neverReturns) {
    host.cancelStart = world.timers.after(
      world.ms("firmware") + (faults.rebootDelayMs ?? 0),
      () => {
        host.cancelStart = undefined;
        start(host);
      },
    );
  }
}

/** Ends whatever runs, at once. */
export function halt(host: Host, reason: DownReason): void {
  const { boot } = host;
  host.cancelStart?.();
  host.cancelStart = undefined;
  host.poweredOn = false;
  if (boot) {
    host.downReason = reason;
    boot.end();
    host.boot = undefined;
    host.record({ type: "stage", stage: "off" });
    host.changed();
  }
}

export function reboot(boot: Boot, reason: DownReason): void {
  runSequence(boot, reason, "rebooting", () => stopAndRestart(boot, reason));
}

export function shutdown(boot: Boot, force: boolean): void {
  runSequence(boot, "shutdown", "shutting down", async () => {
    if (!force) {
      await drain(boot);
    }
    await stopServices(boot);
    halt(boot.host, "shutdown");
  });
}

/** The caller is only ever acknowledged: under a sequence that holds the lock, nothing happens. */
export function runSequence(
  boot: Boot,
  reason: DownReason,
  stage: Stage,
  steps: () => Promise<void>,
): void {
  if (boot.sequence.reason && reason !== "shutdown") {
    return;
  }
  boot.sequence.timers.end();
  boot.sequence = { reason, timers: new Timers() };
  boot.host.downReason = reason;
  void pause(boot, "notice").then(() => {
    boot.setStage(stage);
    boot.host.changed();
    return steps();
  });
}

export function pause(boot: Boot, delay: Delay): Promise<void> {
  return boot.sequence.timers.sleep(boot.host.world.ms(delay));
}

export async function drain(boot: Boot): Promise<void> {
  drainNode(boot);
  await pause(boot, "drain");
}

/** The Talos API is among the last to go, so the old boot answers all through this. */
export async function stopServices(boot: Boot): Promise<void> {
  await pause(boot, "stopServices");
  boot.stopServices();
  await pause(boot, "unmount");
}

export async function stopAndRestart(boot: Boot, reason: DownReason): Promise<void> {
  await stopServices(boot);
  restart(boot.host, reason);
}

export function restart(host: Host, reason: DownReason): void {
  halt(host, reason);
  powerOn(host);
}
