/** Extensions that the factory still builds under another name than it lists, as of its v1.5. */
const LISTED_AS = new Map([
  ["amdgpu-firmware", "amdgpu"],
  ["gasket", "gasket-driver"],
  ["i915-ucode", "i915"],
  ["nonfree-kmod-nvidia", "nonfree-kmod-nvidia-lts"],
  ["nvidia-container-toolkit", "nvidia-container-toolkit-lts"],
  ["nvidia-fabricmanager", "nvidia-fabric-manager-lts"],
  ["nvidia-open-gpu-kernel-modules", "nvidia-open-gpu-kernel-modules-lts"],
  ["talos-vmtoolsd", "vmtoolsd-guest-agent"],
  ["usb-modem", "usb-modem-drivers"],
  ["v4l-uvc", "v4l-uvc-drivers"],
  ["xe-guest-utilities", "xen-guest-agent"],
]);

/** The name that the factory tries when it does not list this one. */
export function currentName(extension: string): string {
  return extension.replace(/(?<=^siderolabs\/).+/, (name) => LISTED_AS.get(name) ?? name);
}
