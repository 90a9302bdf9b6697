import { createHash } from "node:crypto";

const PAGE_BYTES = 4096;
const CHUNK_BYTES = 8 * PAGE_BYTES;
const HASH_BYTES = 32;
/** Where a bbolt file has its magic number. The length of our payload follows it. */
const MAGIC_OFFSET = 16;
const MAGIC = 0xed0cdaed;
const HEADER_BYTES = 24;

/** Whole pages, padded to `leastBytes`, and then their SHA-256, as etcd sends them. */
export function* encodeSnapshot(objects: string, leastBytes: number): Generator<Buffer> {
  const payload = Buffer.from(objects);
  const content = Buffer.concat([Buffer.alloc(HEADER_BYTES), payload]);
  content.writeUInt32LE(MAGIC, MAGIC_OFFSET);
  content.writeUInt32LE(payload.length, MAGIC_OFFSET + 4);
  const size = Math.ceil(Math.max(content.length, leastBytes) / PAGE_BYTES) * PAGE_BYTES;
  const hash = createHash("sha256");
  for (let offset = 0; offset < size; offset += CHUNK_BYTES) {
    const chunk = Buffer.alloc(Math.min(CHUNK_BYTES, size - offset));
    content.subarray(offset).copy(chunk);
    hash.update(chunk);
    yield chunk;
  }
  yield hash.digest();
}

/** The objects of a snapshot, or nothing if it is damaged. */
export function decodeSnapshot(bytes: Buffer, skipHashCheck: boolean): string | undefined {
  if (bytes.length < PAGE_BYTES || bytes.readUInt32LE(MAGIC_OFFSET) !== MAGIC) {
    return undefined;
  }
  const hash = createHash("sha256").update(bytes.subarray(0, -HASH_BYTES)).digest();
  if (!skipHashCheck && !hash.equals(bytes.subarray(-HASH_BYTES))) {
    return undefined;
  }
  const end = HEADER_BYTES + bytes.readUInt32LE(MAGIC_OFFSET + 4);
  const objects = bytes.toString("utf8", HEADER_BYTES, end);
  try {
    JSON.parse(objects);
    return objects;
  } catch {
    return undefined;
  }
}
