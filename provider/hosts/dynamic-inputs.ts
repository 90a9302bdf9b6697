// In a preview the engine hands on a dynamic resource's checked inputs as its outputs. So the
// derived outputs travel among the inputs, under their own names.
import { deepEqual } from "../config/path";
import type { ResourceDeclaration } from "../resources/declaration";
import type { Wanted } from "./digests";
import type { Subject } from "./engine";
import { markSecrets } from "./secrets";
import { encodeOutputs, ENVELOPE } from "./state";
import { omit, pick, type Values } from "./values";

/** The SDK sends the subject. Checking drops `preview`, which would differ from run to run. */
interface InputEnvelope extends Partial<Subject> {
  readonly urn: string;
  /** The properties that hold derived outputs. */
  readonly derived?: string[];
  /** Those of them that equal the input of the same name. */
  readonly alsoInputs?: string[];
  /** The inputs that had to make way for a derived output. */
  readonly displaced?: Values;
}

export function envelopeOf(properties: Values): InputEnvelope {
  return properties[ENVELOPE] as InputEnvelope;
}

export function encodeInputs(
  declaration: ResourceDeclaration,
  { inputs, derived }: Wanted,
  { urn, secretInputs }: Subject,
): Values {
  const marked = markSecrets(declaration.inputs, inputs, secretInputs);
  const names = [...(declaration.derived ?? [])];
  const shared = names.filter((name) => name in inputs);
  const alsoInputs = shared.filter((name) => deepEqual(inputs[name], derived[name]));
  const envelope: InputEnvelope = {
    urn,
    secretInputs,
    derived: names,
    alsoInputs,
    displaced: omit(pick(marked, shared), alsoInputs),
  };
  return {
    ...omit(marked, names),
    ...encodeOutputs(declaration, derived, secretInputs),
    [ENVELOPE]: envelope,
  };
}

/** Reads both what the SDK sends and what `encodeInputs` made. */
export function decodeInputs(properties: Values): Wanted {
  const { derived = [], alsoInputs = [], displaced } = envelopeOf(properties);
  return {
    inputs: {
      ...omit(properties, [ENVELOPE, "__provider", ...derived]),
      ...pick(properties, alsoInputs),
      ...displaced,
    },
    derived: pick(properties, derived),
  };
}
