import { ORDERED_KINDS } from "../../provider/config/changes/diff";
import { fingerprint } from "../../provider/config/changes/values";
import { documentId } from "../../provider/config/path";
import type { Edit } from "./edits";

/** Edits that the same owners have, and no others. */
export interface Share {
  readonly edits: Edit[];
  /** Positions in the list of owners. */
  readonly owners: readonly number[];
}

/** Sorts each owner's edits into shares, the most widely held first. */
export function sharesOf(editsByOwner: readonly (readonly Edit[])[]): Share[] {
  const holdings = new Map<string, { edit: Edit; owners: number[] }>();
  for (const [owner, edits] of editsByOwner.entries()) {
    for (const edit of edits) {
      const key = keyOf(edit, edits);
      const holding = holdings.get(key) ?? { edit, owners: [] };
      holding.owners.push(owner);
      holdings.set(key, holding);
    }
  }
  const shares = new Map<string, Share>();
  for (const { edit, owners } of holdings.values()) {
    const share = shares.get(owners.join()) ?? { edits: [], owners };
    share.edits.push(edit);
    shares.set(owners.join(), share);
  }
  return [...shares.values()].sort((a, b) => b.owners.length - a.owners.length);
}

/** Documents whose order counts are shared all together or not at all. */
function keyOf(edit: Edit, siblings: readonly Edit[]): string {
  const { kind } = edit.header;
  const bound = ORDERED_KINDS.includes(String(kind))
    ? siblings.filter(({ header }) => header.kind === kind)
    : [];
  return fingerprint(
    [edit, ...bound].map(({ header, path, value }) => [documentId(header), path, value]),
  );
}

/** The edits that every owner has. */
export function commonEdits(editsByOwner: readonly (readonly Edit[])[]): Edit[] {
  const [widest] = sharesOf(editsByOwner);
  return widest?.owners.length === editsByOwner.length ? widest.edits : [];
}

/** Those of `common` in whose section, such as `machine.kubelet`, no owner has anything more. */
export function inWholeSections(
  common: readonly Edit[],
  editsByOwner: readonly (readonly Edit[])[],
): Edit[] {
  const sectionOf = ({ header, path }: Edit): string =>
    header.kind === undefined ? path.slice(0, 2).join(".") : documentId(header);
  return common.filter((edit) => {
    const count = (edits: readonly Edit[]): number =>
      edits.filter((one) => sectionOf(one) === sectionOf(edit)).length;
    return editsByOwner.every((edits) => count(edits) === count(common));
  });
}
