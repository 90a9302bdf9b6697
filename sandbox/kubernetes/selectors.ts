import type {
  KubernetesObject,
  Labels,
  LabelSelector,
  Requirement,
} from "../../provider/clients/kubernetes/objects";
import { badRequest } from "./failure";

type Filter = (object: KubernetesObject) => boolean;

const FIELDS: Record<string, ((object: KubernetesObject) => string | undefined) | undefined> = {
  "metadata.name": (object) => object.metadata.name,
  "metadata.namespace": (object) => object.metadata.namespace,
  "Pod spec.nodeName": (pod) => (pod.spec as { nodeName?: string }).nodeName,
  "Pod status.phase": (pod) => (pod.status as { phase?: string }).phase,
};

export function meets(labels: Labels, { key, operator, values = [] }: Requirement): boolean {
  const value = labels[key];
  if (value === undefined) {
    return operator === "NotIn" || operator === "DoesNotExist";
  }
  const verdicts: Record<string, boolean> = {
    In: values.includes(value),
    NotIn: !values.includes(value),
    Exists: true,
    Gt: Number(value) > Number(values[0]),
    Lt: Number(value) < Number(values[0]),
  };
  return verdicts[operator] ?? false;
}

/** An empty selector selects everything, a missing one nothing. */
export function selects(selector: LabelSelector | undefined, labels: Labels = {}): boolean {
  return (
    selector !== undefined &&
    Object.entries(selector.matchLabels ?? {}).every(([key, value]) => labels[key] === value) &&
    (selector.matchExpressions ?? []).every((requirement) => meets(labels, requirement))
  );
}

export function labelFilter(text: string): Filter {
  const matchExpressions = terms(text).map(parseTerm);
  return (object) => selects({ matchExpressions }, object.metadata.labels);
}

export function fieldFilter(kind: string, text: string): Filter {
  const filters = terms(text).map((term): Filter => {
    const requirement = parseTerm(term);
    const read = FIELDS[requirement.key] ?? FIELDS[`${kind} ${requirement.key}`];
    if (!read) {
      throw badRequest(`cannot select by the field ${requirement.key}`);
    }
    return (object) => meets({ [requirement.key]: read(object) ?? "" }, requirement);
  });
  return (object) => filters.every((filter) => filter(object));
}

function terms(text: string): string[] {
  const outsideParentheses = /,(?![^(]*\))/;
  return text === "" ? [] : text.split(outsideParentheses).map((term) => term.trim());
}

function parseTerm(term: string): Requirement {
  const [, not, key, rest = ""] = /^(!?)([\w./-]+)\s*(.*)$/.exec(term) ?? [];
  if (key && rest === "") {
    return { key, operator: not ? "DoesNotExist" : "Exists" };
  }
  const [, operator, list = ""] =
    /^(==?|!=)\s*([\w.-]*)$/.exec(rest) ?? /^(in|notin)\s*\((.*)\)$/.exec(rest) ?? [];
  if (!key || not || !operator) {
    throw badRequest(`cannot parse the selector "${term}"`);
  }
  const values = list.split(",").map((value) => value.trim());
  return { key, operator: ["!=", "notin"].includes(operator) ? "NotIn" : "In", values };
}
