import { isDeepStrictEqual } from "node:util";
import { applyPatch, type Operation } from "rfc6902";
import type { KubernetesObject } from "../../provider/clients/kubernetes/objects";
import { ApiFailure } from "./failure";

type Fields = Record<string, unknown>;

/** Who last applied what. The real API keeps paths here; whole values serve as well. */
interface ManagedFields {
  manager: string;
  operation: "Apply";
  applied: Fields;
}

function isFields(value: unknown): value is Fields {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** RFC 7386. It also stands in for a strategic merge, so lists are always replaced. */
export function mergePatch(target: unknown, patch: unknown): unknown {
  if (!isFields(patch)) {
    return patch;
  }
  const merged = Object.entries({ ...(isFields(target) ? target : {}), ...patch })
    .filter(([key]) => patch[key] !== null)
    .map(([key, value]) => {
      const old = isFields(target) ? target[key] : undefined;
      return [key, key in patch ? mergePatch(old, value) : value];
    });
  return Object.fromEntries(merged);
}

export function jsonPatch(target: KubernetesObject, operations: unknown): KubernetesObject {
  const patched = structuredClone(target);
  const failure = applyPatch(patched, operations as Operation[]).find(Boolean);
  if (failure) {
    throw new ApiFailure(422, "Invalid", failure.message);
  }
  return patched;
}

/** Sets the given fields, and drops those that this manager applied before and now leaves out. */
export function serverSideApply(
  live: KubernetesObject | undefined,
  applied: KubernetesObject,
  { manager, force }: { manager: string; force: boolean },
): KubernetesObject {
  const managers = (live?.metadata as { managedFields?: ManagedFields[] } | undefined)
    ?.managedFields;
  const last = managers?.find((each) => each.manager === manager)?.applied;
  const disputed = conflicts(live, applied, last, "");
  if (disputed.length > 0 && !force) {
    throw new ApiFailure(409, "Conflict", `another manager set ${disputed.join(", ")}`);
  }
  const managedFields = [
    ...(managers ?? []).filter((each) => each.manager !== manager),
    { manager, operation: "Apply", applied },
  ];
  const patches = [removals(last, applied), applied, { metadata: { managedFields } }];
  return patches.reduce(mergePatch, live) as KubernetesObject;
}

function conflicts(live: unknown, applied: unknown, last: unknown, path: string): string[] {
  if (isFields(live) && isFields(applied)) {
    return Object.keys(applied).flatMap((key) =>
      conflicts(live[key], applied[key], isFields(last) ? last[key] : undefined, `${path}.${key}`),
    );
  }
  const undisputed = [undefined, applied, last].some((value) => isDeepStrictEqual(live, value));
  return undisputed ? [] : [path];
}

/** A merge patch that removes what `last` has and `applied` lacks. */
function removals(last: unknown, applied: Fields): Fields {
  const patch: Fields = {};
  for (const [key, old] of Object.entries(isFields(last) ? last : {})) {
    const now = applied[key];
    if (now === undefined) {
      patch[key] = null;
    } else if (isFields(now)) {
      patch[key] = removals(old, now);
    }
  }
  return patch;
}
