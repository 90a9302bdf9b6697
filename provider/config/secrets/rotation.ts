import { fingerprintOf, splitCertificates } from "../../pki/certificates";
import { heldCas, type SecretsBundle } from "./bundle";

/** The CA that a config signs with and those that it trusts beside it, as certificate PEMs. */
export interface Trust {
  readonly issuing?: string;
  readonly accepted: readonly string[];
}

/**
 * Why no node may move to `wanted` while this member is where it is, as words to follow the
 * member's name. During a rollout both states are live, so each must trust what the other signs.
 */
export function rotationBlocker(wanted: Trust, member: Trust): string | undefined {
  if (wanted.issuing === undefined || member.issuing === undefined) {
    return undefined;
  }
  const memberTrustsWanted = trusts(member, wanted.issuing);
  const wantedTrustsMember = trusts(wanted, member.issuing);
  if (memberTrustsWanted && wantedTrustsMember) {
    return undefined;
  }
  if (!memberTrustsWanted && !wantedTrustsMember) {
    // A preview refuses the stage before as well, so a plain `up` cannot get back past it.
    return (
      "has missed several stages of the CA rotation. Put `rotation.stage` back one stage at a " +
      "time, each with `pulumi up --target` on the Secrets alone, until a preview passes"
    );
  }
  const problem = memberTrustsWanted
    ? "still uses a CA that the new config no longer trusts"
    : "does not trust the CA that the new config uses";
  return (
    `${problem}. Put \`rotation.stage\` of Secrets back by one stage, ` +
    "and run `pulumi up` until every node has that stage"
  );
}

/** Whether nodes may differ in the CAs that they use or trust. */
export function isMidRotation({ talosCa, kubernetesCa }: SecretsBundle): boolean {
  return heldCas(talosCa).length > 1 || heldCas(kubernetesCa).length > 1;
}

/** Whether a rotation that is finished took this CA out of the secrets. */
export function isFormerCa({ formerCas = [] }: SecretsBundle, ca: string = ""): boolean {
  return splitCertificates(ca).some((one) => formerCas.includes(fingerprintOf(one)));
}

function trusts({ issuing = "", accepted }: Trust, ca: string): boolean {
  return [issuing, ...accepted]
    .flatMap(splitCertificates)
    .map(fingerprintOf)
    .includes(fingerprintOf(ca));
}
