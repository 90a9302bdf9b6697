import type { AnyDocument } from "./generated/documents";

/** One operation of a JSON 6902 patch. Paths start at the root of the `v1alpha1` document. */
export type JsonPatchOperation =
  | { op: "add" | "replace" | "test"; path: string; value: unknown }
  | { op: "remove"; path: string }
  | { op: "move" | "copy"; path: string; from: string };

/** What `patchFile` returns: a file's text, with the name that errors give it. */
export interface PatchFile {
  readonly $file: string;
  readonly $text: string;
}

/** YAML or JSON text, a file, one document, a list of documents, or JSON 6902 operations. */
export type PlainPatch =
  string | PatchFile | AnyDocument | readonly AnyDocument[] | readonly JsonPatchOperation[];
