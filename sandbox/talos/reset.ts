import type { ResetRequest } from "../../provider/clients/talos/proto/types.generated";
import type { Boot } from "./boot";
import { Failure } from "./failure";
import { type Host, SystemDisk } from "./host";
import { drain, halt, restart, runSequence, stopAndRestart, stopServices } from "./sequences";
import { tryToLeaveEtcd } from "./services/etcd";

const WIPERS: Record<string, (disk: SystemDisk) => void> = {
  STATE: (disk) => disk.wipeState(),
  EPHEMERAL: (disk) => disk.wipeEphemeral(),
  META: (disk) => disk.meta.clear(),
};

export function reset(boot: Boot, request: ResetRequest): void {
  const { host } = boot;
  checkRequest(host, request);
  runSequence(boot, "reset", "resetting", async () => {
    if (request.graceful) {
      await drain(boot);
      if (boot.controlPlane && !tryToLeaveEtcd(boot)) {
        // The reset is aborted, and the machine reboots unwiped.
        return stopAndRestart(boot, "reset");
      }
      boot.leftDiscovery = true;
      host.world.network.discovery.withdraw(host);
    }
    await stopServices(boot);
    halt(host, "reset");
    wipe(host, request);
    if (request.reboot) {
      restart(host, "reset");
    }
  });
}

function checkRequest({ hardware, disk }: Host, request: ResetRequest): void {
  const { mode, systemPartitionsToWipe: partitions, userDisksToWipe: devices } = request;
  const refuse = (message: string): never => {
    throw new Failure("UNKNOWN", message);
  };
  if (mode === "SYSTEM_DISK" && devices.length > 0) {
    refuse(`reset failed: invalid input, wipe mode ${mode} doesn't support UserDisksToWipe`);
  }
  if (mode === "USER_DISKS" && partitions.length > 0) {
    refuse(`reset failed: invalid input, wipe mode ${mode} doesn't support SystemPartitionsToWipe`);
  }
  for (const device of devices) {
    const found = hardware.disks.find(({ name }) => `/dev/${name}` === device);
    const objection =
      (!found && "wasn't found") ||
      (found?.readonly && "is readonly") ||
      (found?.serial === disk.serial && "is the system disk");
    if (objection) {
      refuse(`reset user disk failed: device ${device} ${objection}`);
    }
  }
  for (const { label } of partitions.filter((each) => !Object.hasOwn(WIPERS, each.label))) {
    refuse(`failed to get volume status with label "${label}"`);
  }
}

function wipe(host: Host, { mode, systemPartitionsToWipe }: ResetRequest): void {
  const labels = systemPartitionsToWipe.filter((each) => each.wipe).map(({ label }) => label);
  if (labels.length > 0) {
    labels.forEach((label) => WIPERS[label]?.(host.disk));
  } else if (mode !== "USER_DISKS") {
    host.disk = new SystemDisk();
  }
}
