import { cached } from "../../provider/base/cached";
import type { ConfigPath } from "../../provider/config/model";
import { documentPath, isMap } from "../../provider/config/path";
import { mapChildren } from "../../provider/hosts/values";
import { Code, Names, literal, quoted } from "./literal";
import type { ProgramPatch, SecretTest } from "./patches";

/** The key of the stack's config that holds the bundle. */
export const BUNDLE_KEY = "secrets";

/** Turns patches into expressions: secrets become stack config, and shared patches constants. */
export class PatchWriter {
  /** The declarations of the shared patches. */
  readonly constants: string[] = [];
  /** The key in the stack's config, by secret value. */
  readonly keys = new Map<string, string>();
  private readonly keyNames = new Names([BUNDLE_KEY]);
  private readonly declared = new Map<ProgramPatch, Code>();
  private readonly shared = new Set<ProgramPatch>();

  constructor(
    uses: readonly ProgramPatch[],
    private readonly names: Names,
    private readonly isSecret: SecretTest,
  ) {
    const seen = new Set<ProgramPatch>();
    uses.forEach((patch) => (seen.has(patch) ? this.shared : seen).add(patch));
  }

  /** The value of a `patches` argument, if there are any. */
  list(patches: readonly ProgramPatch[]): unknown[] | undefined {
    const items = patches.map((patch) =>
      this.shared.has(patch) ? this.constant(patch) : this.valueOf(patch),
    );
    return items.length > 0 ? items : undefined;
  }

  private constant(patch: ProgramPatch): Code {
    let code = this.declared.get(patch);
    if (!code) {
      code = new Code(this.names.take(["shared"], "Patch"));
      const start = `const ${code.text}${patch.secret ? "" : ": talos.Patch"} = `;
      this.constants.push(`${start}${literal(this.valueOf(patch), start.length)};`);
      this.declared.set(patch, code);
    }
    return code;
  }

  private valueOf({ content, secret, subject }: ProgramPatch): unknown {
    if (typeof content === "string") {
      return secret ? this.fromConfig(content, [...subject, "patch"]) : content;
    }
    const documents = content.map((document) => {
      const path = documentPath(document);
      return this.withoutSecrets(document, path, path);
    });
    return documents.length === 1 ? documents[0] : documents;
  }

  /** `words` is the path, with list items going by their names. */
  private withoutSecrets(value: unknown, path: ConfigPath, words: ConfigPath): unknown {
    if (typeof value === "string" && this.isSecret(path, value)) {
      return this.fromConfig(value, words);
    }
    return mapChildren(value, (child, key) => {
      const name = typeof key === "number" && isMap(child) ? child.name : undefined;
      const isTelling = typeof name === "string" && !this.isSecret([...path, key, "name"], name);
      return this.withoutSecrets(child, [...path, key], [...words, isTelling ? name : key]);
    });
  }

  private fromConfig(value: string, words: ConfigPath): Code {
    const telling = words.filter((word) => typeof word === "string").slice(-2);
    const key = cached(this.keys, value, () => this.keyNames.take(telling));
    return new Code(`settings.requireSecret(${quoted(key)})`);
  }
}
