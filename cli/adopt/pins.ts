import type { Reporter } from "../../provider/base/reporter";
import { leavesOf } from "../../provider/config/changes/values";
import { documentPath } from "../../provider/config/path";
import type { NodeSet } from "./design";
import { INSTALLER_PATHS } from "./option-guesses";
import { patchesIn } from "./patches";

const KUBERNETES_IMAGE =
  /^(machine\.kubelet|cluster\.(apiServer|controllerManager|scheduler|proxy)|Kube(let|APIServer|ControllerManager|Scheduler|Proxy)Config)\.image$/;

/** A patch outranks the version options, which would surprise whoever first changes those. */
export function warnOfPinnedImages(sets: readonly NodeSet[], report: Reporter): void {
  const paths = patchesIn(sets)
    .flatMap(({ content }) => (typeof content === "string" ? [] : content))
    .flatMap((document) => [...leavesOf(document, documentPath(document))])
    .map(([path]) => path.join(".").replace(/\.\$patch$/, ""));
  for (const path of new Set(paths)) {
    if (INSTALLER_PATHS.includes(path)) {
      report.warn(
        `A patch keeps ${path} as the nodes have it. Upgrades do not use it, but a new machine ` +
          "would install that image: take it out of the patch before you add one.",
      );
    } else if (KUBERNETES_IMAGE.test(path)) {
      report.warn(
        `A patch keeps ${path} as the nodes have it, so \`kubernetesVersion\` does not upgrade ` +
          "that component until you take it out.",
      );
    }
  }
}
