import { z } from "zod";
import { formatDuration } from "../base/duration";
import { UserError } from "../base/errors";
import type { Reporter } from "../base/reporter";
import { containsUnknown, known } from "../base/unknown";
import { ROTATABLE_CAS, ROTATION_STAGES } from "../config/secrets/bundle";
import type { Rotation, RotationStage, SecretsBundle } from "../config/secrets/bundle";
import { foreignParts, keysId } from "../config/secrets/compare";
import { encodeSecrets } from "../config/secrets/encode";
import { generateBundle } from "../config/secrets/generate";
import { parseSecrets } from "../config/secrets/parse";
import { beginRotation, moveTo, stepRotation, STEPS } from "../config/secrets/stages";
import { expiryOf, fingerprintOf } from "../pki/certificates";
import { defineResource } from "./declaration";

const EXPIRY_NOTICE_MS = 365 * 86_400_000;

const STAGE_EFFECTS: Record<RotationStage, string> = {
  trust: "nodes trust the new CA beside the old one",
  switch: "nodes use the new CA and still trust the old one",
  retire: "nodes stop trusting the old CA, and every certificate from it stops working",
  cancel: "nodes stop trusting the new CA",
  finish: "the key of the unused CA leaves the stack",
};

const rotation = z
  .strictObject({
    name: z.string().min(1).describe("Names this rotation. A new name begins another."),
    cas: z
      .array(z.enum(ROTATABLE_CAS).meta({ typeName: "RotatableCa" }))
      .min(1)
      .describe("The CAs to replace: `talos`, `kubernetes` or both."),
    stage: z.enum(ROTATION_STAGES).meta({
      typeName: "RotationStage",
      description:
        "Goes through `trust`, `switch`, `retire` and `finish`, one stage for each `up`. " +
        "`cancel` abandons a rotation that is at `trust`.",
    }),
  })
  .meta({ typeName: "CaRotation", description: "A replacement of CAs, and the stage to be at." });

const inputs = z.strictObject({
  from: z
    .unknown()
    .optional()
    .meta({
      secret: true,
      sdkType: "string | object",
      description:
        "Existing secrets to adopt: the text of a `secrets.yaml` or of a control plane's config, " +
        "or the machine secrets of `@pulumiverse/talos` or terraform-provider-talos. Adding or " +
        "removing it later changes no key. Default: new secrets are generated, once.",
    }),
  rotation: rotation
    .optional()
    .describe("Rotates the Talos CA, the Kubernetes CA or both. No node reboots. Default: none."),
  allow: z
    .array(z.string())
    .optional()
    .describe(
      "Consent to replace the stack's keys by those in `from`. The refusal gives the entry to " +
        "add. Default: none.",
    ),
});

const outputs = z.strictObject({
  yaml: z.string().meta({
    secret: true,
    description: "The keys and tokens as a `secrets.yaml`, for the `secrets` of other resources.",
  }),
});

type Inputs = z.output<typeof inputs>;

export const declaration = defineResource({
  name: "Secrets",
  description:
    "The keys and tokens of one cluster, generated once or adopted. Generated secrets are " +
    "protected from deletion, since nothing else can reach the cluster.",
  inputs,
  outputs,
  derived: ["yaml"],
  protectedUnless: "from",

  async derive(pending, previous, { preview }) {
    const held = previous && parseSecrets(previous.yaml, "The stack's secrets");
    // Without consent, a `from` that is still unknown can only confirm the keys that are held.
    const keysAreSettled = held !== undefined && !pending.allow?.length;
    const wanted = known<Inputs>(
      keysAreSettled && containsUnknown(pending.from) ? { ...pending, from: undefined } : pending,
    );
    if (wanted === undefined) {
      return {};
    }

    const bundle = chosenBundle(wanted, held);
    if (bundle === undefined) {
      return preview ? {} : { yaml: encodeSecrets(await newBundle(wanted.rotation)) };
    }
    const move = moveTo(wanted.rotation, bundle.rotation);
    if (move === "stay" || wanted.rotation === undefined) {
      return { yaml: previous && bundle === held ? previous.yaml : encodeSecrets(bundle) };
    }
    if (move === "step") {
      return { yaml: encodeSecrets(stepRotation(bundle, wanted.rotation)) };
    }
    return preview ? {} : { yaml: encodeSecrets(await beginRotation(bundle, wanted.rotation)) };
  },

  async plan(pending, state, { report }) {
    const wanted = known<Inputs>(pending);
    const held = state && parseSecrets(state.yaml, "The stack's secrets");
    const bundle = wanted && chosenBundle(wanted, held);
    if (wanted && bundle) {
      explainRotation(wanted.rotation, bundle.rotation, report);
      warnOfOutdatedSource(wanted, bundle, report);
      warnOfExpiry(bundle, report);
    }
    return false;
  },
});

/** The keys to go on from, or `undefined` when there are none yet. */
function chosenBundle(wanted: Inputs, held: SecretsBundle | undefined): SecretsBundle | undefined {
  const offered = offeredBundle(wanted);
  if (offered === undefined || held === undefined) {
    return offered ?? held;
  }
  const foreign = foreignParts(offered, held);
  if (foreign.length === 0) {
    return held;
  }
  const consent = `replace-keys:${keysId(offered)}`;
  if (!wanted.allow?.includes(consent)) {
    throw new UserError(
      `\`from\` differs from the stack's secrets in: ${foreign.join(", ")}. Nodes that run on ` +
        "the stack's keys would be locked out. Give this cluster's secrets, or remove `from`. " +
        `To discard the stack's keys for good, set \`allow: ["${consent}"]\`.`,
    );
  }
  return offered;
}

function offeredBundle({ from }: Inputs): SecretsBundle | undefined {
  return from === undefined ? undefined : parseSecrets(from, "from");
}

/** A program that is rotating one stack may also create another, whose CAs are new as it is. */
async function newBundle(wanted: Rotation | undefined): Promise<SecretsBundle> {
  return { ...(await generateBundle()), rotation: wanted && { ...wanted, stage: "finish" } };
}

function explainRotation(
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

function warnOfOutdatedSource(wanted: Inputs, bundle: SecretsBundle, report: Reporter): void {
  const offered = offeredBundle(wanted);
  const issuers = ({ talosCa, kubernetesCa }: SecretsBundle): string =>
    fingerprintOf(talosCa.issuing.certificate) + fingerprintOf(kubernetesCa.issuing.certificate);
  if (offered && issuers(offered) !== issuers(bundle)) {
    report.warn(
      "`from` holds CAs from before a rotation, so this stack has the only copy of the new keys. " +
        "Remove `from`, which also protects this resource from deletion.",
    );
  }
}

function warnOfExpiry({ talosCa, kubernetesCa }: SecretsBundle, report: Reporter): void {
  for (const [name, { issuing }] of Object.entries({ Talos: talosCa, Kubernetes: kubernetesCa })) {
    const leftMs = expiryOf(issuing.certificate).getTime() - Date.now();
    if (leftMs < EXPIRY_NOTICE_MS) {
      const when = leftMs > 0 ? `expires in ${formatDuration(leftMs)}` : "has expired";
      report.warn(`The ${name} CA ${when}. Replace it with \`rotation\`.`);
    }
  }
}
