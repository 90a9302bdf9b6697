/**
 * The field table as it is stored. Versions are minors: 13 is Talos 1.13.
 *
 * A field is one line of text: its type, then any flags, such as `list prefix, always, since 14`.
 * A type is a scalar, an enum, the path of an object, or `free` (any keys and values), after any
 * of `optional` (zero is a value), `list` and `map`.
 */
export interface StoredTable {
  readonly newest: number;
  /** The first version of each kind. Its fields are the object of the same name. */
  readonly kinds: Readonly<Record<string, number>>;
  /** The words of each enum, the zero value first. That is `""` where it has no word. */
  readonly enums: Readonly<Record<string, readonly string[]>>;
  /** The fields of each object, in encoding order. */
  readonly objects: Readonly<Record<string, Readonly<Record<string, string>>>>;
}

export interface Notation {
  type: string;
  /** Written even when it is empty. */
  always?: boolean;
  /** `replace`, `key NAME` (merge the items with that key) or `swap NAME` (replace them). */
  merge?: string;
  /** The first version, where it is later than that of the parent. */
  since?: number;
  /** The last version whose nodes accept the field. */
  until?: number;
}

export function parseNotation(text: string): Notation {
  const [type = "", ...flags] = text.split(", ");
  const notation: Notation = { type };
  for (const flag of flags) {
    const [word, ...rest] = flag.split(" ");
    if (word === "always") {
      notation.always = true;
    } else if (word === "merge") {
      notation.merge = rest.join(" ");
    } else if (word === "since" || word === "until") {
      notation[word] = Number(rest[0]);
    } else {
      throw new Error(`Unknown flag in the field notation "${text}"`);
    }
  }
  return notation;
}

export function formatNotation({ type, always, merge, since, until }: Notation): string {
  const flags = [
    always && "always",
    merge && `merge ${merge}`,
    since && `since ${since}`,
    until && `until ${until}`,
  ];
  return [type, ...flags.filter(Boolean)].join(", ");
}
