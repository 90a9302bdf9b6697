import { diff } from "../../config/changes/diff";
import { changesNetworking } from "../../config/changes/network";
import { pathsNeedingReboot } from "../../config/changes/reboot";
import type { Config } from "../../config/model";
import { deepEqual, valueAt } from "../../config/path";
import { encodeConfig } from "../../config/syntax/encode";
import { NEWEST_LAYOUT, parseTalosVersion } from "../../config/versions";
import { rendersAlike } from "../assignment";
import type { Subject } from "../fleet";
import { configDangers } from "./dangers";
import type { Rules } from "./decide";
import { fieldChanges } from "./field-changes";
import { keepingDrift } from "./keep-drift";
import type { ConfigStep, Objection } from "./node-plan";
import type { Detail } from "./summary";
import { isTrial } from "./trial-mark";

/** From this minor on a node activates any config at once, even one that needs a reboot. */
const ACTIVATES_ANYTHING_FROM = 14;

/** Live changes that restart the kubelet or the control plane's pods. */
const RESTARTS_SERVICES = [["cluster"], ["machine", "kubelet"], ["machine", "ca"]];

/** What a node runs, as it told us or as state remembers. */
export interface Known {
  readonly active: string;
  readonly saved?: string;
  readonly version?: string;
  readonly schematic?: string;
  readonly bootId?: string;
  readonly hostname?: string;
  readonly node?: { readonly address: string };
}

export interface ConfigDecision {
  readonly step?: ConfigStep;
  readonly details: readonly Detail[];
  readonly objections: readonly Objection[];
  readonly interrupted?: boolean;
}

/** The configs that a decision compares. */
interface Configs {
  readonly live: Config;
  /** What the node will boot into, where that is not `live`. */
  readonly pending?: Config;
  readonly applied?: Config;
  readonly wanted: Config;
  readonly secretPaths: readonly string[];
}

const NOTHING: ConfigDecision = { details: [], objections: [] };

/** `version` is the OS that will take the config. */
export function decideConfig(
  subject: Subject,
  known: Known,
  version: string | undefined,
  rules: Rules,
): ConfigDecision {
  const rendered = rules.renderer.render(subject.wanted);
  const address = known.node?.address ?? subject.applied?.node.address;
  const moving = address !== subject.wanted.node.address;
  const untouched = subject.applied !== undefined && rendersAlike(subject.applied, subject.wanted);
  const saved = known.saved ?? known.active;
  if (untouched && !moving && known.active === rendered.yaml && saved === rendered.yaml) {
    return NOTHING;
  }

  const { mode, drift } = rules.settings;
  const minor = version === undefined ? NEWEST_LAYOUT : parseTalosVersion(version).minor;
  const configs = configsOf(subject, known, rules);
  const { live, pending, applied, wanted, secretPaths } = configs;
  const onTrial = isTrial(known.active);
  // What we staged or are trying out differs from state too, but nobody else did that.
  const ourOwnDoing = onTrial || (pending !== undefined && same(pending, applied));
  const baseline = ourOwnDoing ? undefined : applied;
  const config = drift === "report" && baseline ? keepingDrift(baseline, wanted, live) : wanted;

  const details = fieldChanges({ live, wanted, applied: baseline, secretPaths });
  const owed = owedReboot(configs, known, minor);
  const strayPending = pending !== undefined && !onTrial && !same(pending, config);
  const note = (text: string): number => details.push({ label: "note", text });
  if (moving) {
    details.unshift({
      label: "change",
      text: `address: ${address} -> ${subject.wanted.node.address}`,
    });
  }
  if (!same(config, wanted)) {
    note('the drift stays, because of `drift: "report"`');
  }
  if (mode === "staged" && pending && same(pending, config) && !onTrial) {
    note("pending: staged, and active after the next reboot");
    return { details, objections: [] };
  }
  const replacesPending = strayPending && (drift === "repair" || ourOwnDoing);
  if (strayPending) {
    note(`pending: another config is staged${replacesPending ? "; this one takes its place" : ""}`);
  }
  if (onTrial) {
    note("an interrupted run left its config on trial; `up` finishes that");
  }
  if (owed.length > 0) {
    note("it has this config, but has not rebooted since");
  }
  if (same(live, config) && !(moving || onTrial || replacesPending || owed.length > 0)) {
    return { details, objections: [] };
  }

  const rebootPaths = [...new Set([...pathsNeedingReboot(live, config, minor), ...owed])];
  const forced = mode === "reboot" && !same(live, config);
  const how =
    mode === "staged" && !onTrial ? "staged" : forced || rebootPaths.length > 0 ? "reboot" : "live";
  if (how === "reboot") {
    details.push({ label: "reboots for", text: rebootPaths.join(", ") || '`mode: "reboot"`' });
  }
  const risksContact = moving || onTrial || changesNetworking(live, config);
  if (risksContact) {
    note(
      how === "staged"
        ? "changes its networking, untried"
        : "changes its networking, so it is tried first",
    );
  }
  const step: ConfigStep = {
    live,
    config,
    yaml: config === wanted ? rendered.yaml : encodeConfig(config),
    how,
    risksContact,
    disturbs:
      how === "reboot" || (how === "live" && (risksContact || restartsServices(live, config))),
    secretPaths,
  };
  const objections = configDangers(subject, step, known.hostname);
  if (how === "reboot" && (mode === "no-reboot" || mode === "staged")) {
    const reason = `${rebootPaths.join(", ")} needs a reboot, which \`mode: "${mode}"\` forbids`;
    objections.push({ reason: `${reason}. Use "auto", or take the change out` });
  }
  if (how === "staged" && moving) {
    objections.push({ reason: 'a new address cannot be staged. Use `mode: "auto"` to move it' });
  }
  return { step, details, objections, interrupted: onTrial };
}

function configsOf({ wanted, applied }: Subject, known: Known, { renderer }: Rules): Configs {
  const next = renderer.render(wanted);
  const last = applied && (rendersAlike(applied, wanted) ? next : renderer.render(applied));
  const live = renderer.parseLive(wanted.name, known.active);
  // Before 1.10 a node does not show what is staged, so state remembers the boot that it was for.
  const remembered = applied?.stagedOnBoot !== undefined && applied.stagedOnBoot === known.bootId;
  const saved =
    known.saved === undefined ? undefined : renderer.parseLive(wanted.name, known.saved);
  const upcoming = saved ?? (remembered ? last?.config : undefined);
  const oldSecretPaths = [applied?.spec.secretPaths, applied?.secretPaths].flatMap(
    (paths) => paths ?? [],
  );
  return {
    live,
    pending: upcoming && !same(upcoming, live) ? upcoming : undefined,
    applied: last?.config,
    wanted: next.config,
    secretPaths: [...new Set([...next.secretPaths, ...oldSecretPaths])],
  };
}

/** A config that was saved during this boot has not been booted into, however active it looks. */
function owedReboot({ live, applied, wanted }: Configs, known: Known, minor: number): string[] {
  const unbooted = minor >= ACTIVATES_ANYTHING_FROM && known.saved !== undefined;
  if (!unbooted || !applied) {
    return [];
  }
  const stillToApply = pathsNeedingReboot(live, wanted, minor);
  return pathsNeedingReboot(applied, wanted, minor).filter((path) => !stillToApply.includes(path));
}

function restartsServices(live: Config, config: Config): boolean {
  const kubernetesDocuments = ({ documents }: Config): unknown[] =>
    documents.filter(({ kind }) => typeof kind === "string" && /^Kube(?!Span|Node)/.test(kind));
  return (
    RESTARTS_SERVICES.some((path) => !deepEqual(valueAt(live, path), valueAt(config, path))) ||
    !deepEqual(kubernetesDocuments(live), kubernetesDocuments(config))
  );
}

function same(a: Config, b: Config | undefined): boolean {
  return b !== undefined && (a === b || diff(a, b).length === 0);
}
