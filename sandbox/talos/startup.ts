import { gunzipSync } from "node:zlib";
import { Boot } from "./boot";
import { checkConfig } from "./config/checks";
import type { InstallSettings } from "./config/facts";
import type { MachineConfig } from "./config/machine-config";
import { selectDisk } from "./config/selectors";
import type { Host } from "./host";
import { findInstaller, type System } from "./releases";
import { pause, stopAndRestart } from "./sequences";
import { maintenanceIdentity } from "./services/apid";

export function leaveMaintenance(boot: Boot): void {
  boot.setStage("booting");
  void pause(boot, "maintenanceDrain").then(() => {
    boot.closeApi();
    return runConfigured(boot);
  });
}

/** Boots at once, with no time for the firmware. */
export function start(host: Host): void {
  host.poweredOn = true;
  const system = chooseSystem(host);
  if (!system) {
    return;
  }
  host.system = system;
  host.bootCount++;
  const boot = (host.boot = new Boot(host));
  host.record({ type: "stage", stage: "booting" });
  const saved = host.disk.config;
  const config = saved ?? readUserData(host);
  if (config && config !== "invalid") {
    if (!saved) {
      boot.save(config);
    }
    boot.activate(config);
  } else {
    boot.configureNetwork();
  }
  if (boot.active?.complete) {
    void runConfigured(boot);
  } else if (config !== "invalid") {
    boot.setStage("maintenance");
    boot.api.current = maintenanceIdentity(boot);
  }
}

/** A wiped metal machine boots its ISO again; a wiped cloud server has nothing to boot. */
function chooseSystem({ disk, faults, medium }: Host): System | undefined {
  if (disk.fallback && faults.installer === "does-not-boot") {
    disk.system = disk.fallback;
  }
  disk.fallback = undefined;
  return disk.system ?? (medium.platform === "metal" ? medium : undefined);
}

/** Invalid user data is retried for ever, with the API shut. */
function readUserData(host: Host): MachineConfig | "invalid" | undefined {
  const { userData } = host.options;
  if (!userData?.trim()) {
    return undefined;
  }
  try {
    const encoded = /^[A-Za-z0-9+/\s]+=*\s*$/.test(userData);
    const bytes = Buffer.from(userData, encoded ? "base64" : "utf8");
    const zipped = bytes[0] === 0x1f && bytes[1] === 0x8b && host.release.minor >= 9;
    return checkConfig(host, (zipped ? gunzipSync(bytes) : bytes).toString()).config;
  } catch {
    return "invalid";
  }
}

async function runConfigured(boot: Boot): Promise<void> {
  const { host, active } = boot;
  boot.startedWith = active;
  if (boot.controlPlane) {
    host.world.controlPlanes.add(boot);
  }
  host.changed();
  if (!host.disk.installed) {
    const settings = active?.talos.install;
    // With nowhere to install, the boot waits for its disk for ever.
    if (!settings || !(await install(boot, settings))) {
      return;
    }
  }
  await pause(boot, "startServices");
  boot.servicesUp = true;
  host.changed();
}

/** Resolves with whether this same boot goes on. */
async function install(boot: Boot, settings: InstallSettings): Promise<boolean> {
  const { host } = boot;
  if (settings.unattended) {
    boot.installPhase = "installing";
  } else {
    boot.sequence = { ...boot.sequence, reason: "install" };
    boot.setStage("installing");
  }
  await pause(boot, "install");
  const { release, platform } = host.system;
  const system = settings.image
    ? findInstaller(settings.image, platform, host.world.schematics)
    : { release, platform };
  const target = selectDisk(host.hardware.disks, settings);
  const succeeded = system && target && host.faults.installer !== "fails";
  if (succeeded) {
    host.disk.system = system;
    host.disk.serial = target.serial;
    host.disk.config = boot.persistent;
  }
  if (settings.unattended && !(succeeded && settings.reboot)) {
    boot.installPhase = succeeded ? "installed" : "failed";
    return Boolean(succeeded);
  }
  boot.installPhase &&= "waiting-for-reboot";
  await stopAndRestart(boot, "install");
  return false;
}
