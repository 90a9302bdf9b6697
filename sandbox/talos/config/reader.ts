import { createHash } from "node:crypto";
import type { Config } from "../../../provider/config/model";
import { Memo } from "../memo";

const keys = new Memo<string[]>(1000);

/** A place in a config that may be absent, read as the type that the caller expects. */
export class Reader {
  constructor(readonly value: unknown) {}

  get present(): boolean {
    return this.value !== undefined && this.value !== null;
  }

  /** Takes dotted keys, such as `machine.ca.crt`. */
  at(path: string): Reader {
    let value = this.value;
    for (const key of keys.get(path, () => path.split("."))) {
      value = (value as Record<string, unknown> | undefined)?.[key];
    }
    return new Reader(value);
  }

  or(other: Reader): Reader {
    return this.present ? this : other;
  }

  text(path?: string): string | undefined {
    const { value, present } = path ? this.at(path) : this;
    return present && value !== "" ? String(value) : undefined;
  }

  flag(path: string, fallback: boolean = false): boolean {
    return Boolean(this.at(path).value ?? fallback);
  }

  list(path: string): Reader[] {
    const { value } = this.at(path);
    return Array.isArray(value) ? value.map((item) => new Reader(item)) : [];
  }

  texts(path: string): string[] {
    return this.list(path).flatMap((item) => item.text() ?? []);
  }

  strings(): Record<string, string> {
    return Object.fromEntries(Object.entries(this.value ?? {}).map(([k, v]) => [k, String(v)]));
  }
}

export class ConfigReader {
  readonly legacy: Reader;

  constructor(private readonly config: Config) {
    this.legacy = new Reader(config.documents.find(({ kind }) => kind === undefined));
  }

  all(...kinds: string[]): Reader[] {
    return this.config.documents
      .filter(({ kind }) => kinds.includes(kind as string))
      .map((document) => new Reader(document));
  }

  one(kind: string): Reader {
    return this.all(kind)[0] ?? new Reader(undefined);
  }
}

/** A short text that changes whenever one of the parts does. */
export function fingerprint(...parts: unknown[]): string {
  const json = JSON.stringify(parts, (_, value) =>
    typeof value === "bigint" ? `${value}` : value,
  );
  return createHash("sha1").update(json).digest("hex");
}
