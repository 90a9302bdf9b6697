import { createHash, randomBytes } from "node:crypto";
import { hostname } from "node:os";
import { messageOf, UserError } from "../../base/errors";
import type { HetznerClient } from "../../clients/hetzner/client";
import type { Image, Labelled, Labels } from "../../clients/hetzner/types";

const BUILD = "talospan.dev/build";
const OWNER = "talospan.dev/owner";
const EXPIRES = "talospan.dev/expires";

/** Covers the build's own clean-up, and clocks that disagree. */
const GRACE_MS = 10 * 60_000;

/** Something that a build made for its own use, and that is still there. */
export interface Leftover {
  /** Such as `/servers/42`. */
  readonly path: string;
  readonly labels: Labels;
}

export interface BuildMark {
  readonly id: string;
  /** For all that the build creates: after a crash, only labels lead back to it. */
  readonly labels: Labels;
}

export function markBuild(urn: string, timeoutMs: number): BuildMark {
  const id = randomBytes(6).toString("hex");
  const expires = Math.ceil((Date.now() + timeoutMs + GRACE_MS) / 1000);
  return { id, labels: { [BUILD]: id, [OWNER]: ownerOf(urn), [EXPIRES]: String(expires) } };
}

export function leftoversOfBuild(client: HetznerClient, { id }: BuildMark): Promise<Leftover[]> {
  return listLeftovers(client, `${BUILD}=${id}`);
}

/**
 * What crashed builds left. A build is over once its deadline has passed. One of this very
 * resource on this computer is over too, since Pulumi runs a stack once at a time.
 */
export async function abandonedLeftovers(client: HetznerClient, urn: string): Promise<Leftover[]> {
  return (await listLeftovers(client, BUILD)).filter(
    ({ labels }) => labels[OWNER] === ownerOf(urn) || Number(labels[EXPIRES]) * 1000 < Date.now(),
  );
}

/** Tries every one, so that one that fails keeps no other from going. */
export async function deleteLeftovers(
  client: HetznerClient,
  leftovers: readonly Leftover[],
): Promise<void> {
  const outcomes = await Promise.allSettled(leftovers.map(({ path }) => client.delete(path)));
  const failures = outcomes.flatMap((it) => (it.status === "rejected" ? messageOf(it.reason) : []));
  if (failures.length > 0) {
    throw new UserError(failures.join(" "));
  }
}

export function cleanUpAdvice({ id }: BuildMark): string {
  return (
    "Its builder server may still be billed. The next `up` deletes it, or delete what has the " +
    `label ${BUILD}=${id} yourself.`
  );
}

async function listLeftovers(client: HetznerClient, selector: string): Promise<Leftover[]> {
  const lists = ["servers", "ssh_keys", "images"].map(async (collection) => {
    const items = await client.list<Labelled | Image>(collection, { label_selector: selector });
    return items
      .filter((item) => collection !== "images" || (item as Image).status !== "available")
      .map(({ id, labels }) => ({ path: `/${collection}/${id}`, labels }));
  });
  return (await Promise.all(lists)).flat();
}

function ownerOf(urn: string): string {
  return createHash("sha256").update(`${hostname()}\n${urn}`).digest("hex").slice(0, 32);
}
