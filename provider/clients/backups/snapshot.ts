import { createHash } from "node:crypto";

const CHECKSUM_BYTES = 32;

export class DamagedSnapshot extends Error {}

/** Passes a snapshot through, and throws at its end unless etcd's trailing SHA-256 matches. */
export async function* verified(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  const hash = createHash("sha256");
  let tail = Buffer.alloc(0);
  let size = 0;
  for await (const chunk of chunks) {
    // Any 32 bytes may be the last, so they stay out of the hash until more follow.
    const pending = Buffer.concat([tail, chunk]);
    const cut = Math.max(pending.length - CHECKSUM_BYTES, 0);
    hash.update(pending.subarray(0, cut));
    tail = pending.subarray(cut);
    size += chunk.length;
    yield chunk;
  }
  if (size <= CHECKSUM_BYTES || !hash.digest().equals(tail)) {
    throw new DamagedSnapshot(`its ${size} bytes do not match etcd's checksum`);
  }
}
