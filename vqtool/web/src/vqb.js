/** The .vqb file. */

import { crc32, sha256 } from "./checksums.js";
import { grouped, unknown, VqzError } from "./errors.js";
import { CRC_BYTES, Cursor, hex, inflate } from "./fields.js";

/** @import { Bytes } from "./fields.js" */

/**
 * @typedef {object} Table
 * @property {string} name
 * @property {number} element 0 to 5: u8, i8, u16, i16, u32 or i32.
 * @property {number[]} shape
 * @property {Bytes} data Little-endian.
 */

const MOST_BYTES = 64 << 20;

/** @param {number} element */
const elementBytes = (element) => 1 << (element >> 1);
/** @param {number[]} lengths */
const product = (lengths) => lengths.reduce((all, length) => all * length, 1);

/** @param {Bytes} file It starts with the magic. */
export async function readCodebook(file) {
  const cursor = new Cursor(file.subarray(0, -CRC_BYTES), "the codebook");
  const format = cursor.take(4)[3];
  if (format !== 1) throw unknown(`the codebook has format version ${format}`);
  if (crc32(cursor.data) !== new Cursor(file.subarray(-CRC_BYTES), cursor.subject).unsigned(CRC_BYTES)) {
    throw new VqzError("damaged", "the codebook is cut short or damaged");
  }
  const id = hex(cursor.take(8));
  cursor.counted(); // the provenance
  const start = cursor.at;
  const [scheme, version] = [cursor.name(), cursor.varint()];
  const directory = Array.from({ length: cursor.within(0, 65535, "count of tables") }, () => readEntry(cursor));
  if (directory.some(({ name }, i) => i && name <= directory[i - 1].name)) {
    throw cursor.damaged("its tables are out of order");
  }
  const size = directory.reduce((sum, entry) => sum + entry.size, 0);
  const most = directory.reduce((all, { shape }) => Math.max(all, product(shape.filter(Boolean))), size);
  if (most > MOST_BYTES) {
    throw new VqzError("limit", `the codebook unpacks to ${grouped(most)} bytes, past the limit of 64 MiB`);
  }

  const described = cursor.passed.subarray(start);
  const contents = await inflate(cursor.rest(), size);
  if (!contents) throw cursor.damaged("its tables do not unpack");
  if (hex(sha256(described, contents).subarray(0, 8)) !== id) throw cursor.damaged("its tables do not match its id");
  const planes = new Cursor(contents, cursor.subject);
  /** @type {Table[]} */
  const tables = directory.map((entry) => ({ ...entry, data: interleaved(planes.take(entry.size), entry.element) }));
  return { scheme, version, tables };
}

/** @param {Cursor} cursor */
function readEntry(cursor) {
  const [name, element] = [cursor.name(), cursor.within(0, 5, "type of table")];
  const shape = Array.from({ length: cursor.within(0, 8, "count of dimensions") }, () => cursor.varint());
  return { name, element, shape, size: product(shape) * elementBytes(element) };
}

/**
 * @param {Bytes} planes
 * @param {number} element
 */
function interleaved(planes, element) {
  const width = elementBytes(element);
  if (width === 1) return planes;
  const data = new Uint8Array(planes.length);
  for (let plane = 0, from = 0; plane < width; plane++) {
    for (let to = plane; to < data.length; to += width) data[to] = planes[from++];
  }
  return data;
}
