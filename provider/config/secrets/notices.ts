import { formatDuration } from "../../base/duration";
import type { Reporter } from "../../base/reporter";
import { expiryOf, fingerprintOf } from "../../pki/certificates";
import type { Rotation, RotationStage, SecretsBundle } from "./bundle";
import { STEPS } from "./stages";

const EXPIRY_NOTICE_MS = 365 * 86_400_000;

const STAGE_EFFECTS: Record<RotationStage, string> = {
  trust: "nodes trust the new CA beside the old one",
  switch: "nodes use the new CA and still trust the old one",
  retire: "nodes stop trusting the old CA, and every certificate from it stops working",
  cancel: "nodes stop trusting the new CA",
  finish: "the key of the unused CA leaves the stack",
};

export function explainRotation(
  wanted: Rotation | undefined,
  current: Rotation | undefined,
  report: Reporter,
): void {
  if (wanted === undefined) {
    return;
  }
  const { name, stage } = wanted;
  if (current?.name === name && current.stage === "finish") {
    if (stage !== "finish") {
      report.warn(`Rotation "${name}" is over. Remove \`rotation\`, or give it a new name.`);
    }
    return;
  }
  const next =
    stage === "finish"
      ? "Afterwards `rotation` can be removed."
      : "Once `pulumi up` has succeeded on every node, in every stack, " +
        `set \`rotation.stage\` to "${STEPS[stage].next}".`;
  report.info(`Rotation "${name}", stage "${stage}": ${STAGE_EFFECTS[stage]}. ${next}`);
}

export function warnOfOutdatedSource(
  offered: SecretsBundle | undefined,
  bundle: SecretsBundle,
  report: Reporter,
): void {
  const issuers = ({ talosCa, kubernetesCa }: SecretsBundle): string =>
    fingerprintOf(talosCa.issuing.certificate) + fingerprintOf(kubernetesCa.issuing.certificate);
  if (offered && issuers(offered) !== issuers(bundle)) {
    report.warn(
      "`from` holds CAs from before a rotation, so this stack has the only copy of the new keys. " +
        "Remove `from`, which also protects this resource from deletion.",
    );
  }
}

export function warnOfExpiry({ talosCa, kubernetesCa }: SecretsBundle, report: Reporter): void {
  for (const [name, { issuing }] of Object.entries({ Talos: talosCa, Kubernetes: kubernetesCa })) {
    const leftMs = expiryOf(issuing.certificate).getTime() - Date.now();
    if (leftMs < EXPIRY_NOTICE_MS) {
      const when = leftMs > 0 ? `expires in ${formatDuration(leftMs)}` : "has expired";
      report.warn(`The ${name} CA ${when}. Replace it with \`rotation\`.`);
    }
  }
}
