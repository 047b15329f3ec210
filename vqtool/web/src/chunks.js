/** The chunks that bear on a picture's samples and colours. The others are metadata, and are passed over. */

import { grouped, unknown, VqzError } from "./errors.js";
import { Cursor, inflate } from "./fields.js";

/** @import { Bytes } from "./fields.js" */
/** @import { Header } from "./header.js" */
/** @typedef {Map<number, Bytes>} Chunks Their bodies, by type. */

export const Chunk = { CODEBOOK: 4, ICC: 5, PNG_COLOUR: 9, MEANING: 25, SAMPLE_TYPE: 160, YCBCR: 164, PLACEMENTS: 192 };
const USED = Object.values(Chunk);
const BLOBS = [Chunk.ICC, 13, 17, 29, 33, 37, 45, 129, 161];
const MOST_BLOB_BYTES = 16 << 20;
const PNG_COLOUR_TYPES = ["gAMA", "cHRM", "sRGB", "cICP"];
const [SIGNED, BOOLEAN, EXTRA_BAND] = [1, 2, 4];

/** Gathers the chunks of one picture. */
export class ChunkSet {
  /** @type {Chunks} */
  used = new Map();
  /** @type {Set<number>} */
  seen = new Set();
  #blobBytes = 0;

  /**
   * @param {number} type
   * @param {Bytes} body
   */
  add(type, body) {
    if (this.seen.has(type)) return;
    if (type % 2 === 0 && !USED.includes(type)) throw unknown(`the file needs a chunk of type ${type}`);
    this.seen.add(type);
    if (BLOBS.includes(type) && (this.#blobBytes += statedSize(body)) > MOST_BLOB_BYTES) {
      const size = grouped(this.#blobBytes);
      throw new VqzError("limit", `the metadata unpacks to ${size} bytes, past the limit of 16 MiB`);
    }
    if (USED.includes(type) && (body.length || type % 2 === 0)) this.used.set(type, body);
  }
}

/** @param {Bytes} blob */
function statedSize(blob) {
  try {
    return new Cursor(blob, "a chunk").varint();
  } catch {
    return 0; // whoever opens it finds the fault
  }
}

/**
 * What the samples stand for.
 * @param {Header} header
 * @param {Chunks} chunks
 */
export function meaningOf(header, chunks) {
  const [type, ycbcr] = [chunks.get(Chunk.SAMPLE_TYPE), chunks.get(Chunk.YCBCR)];
  const isBoolean = type?.[0] === BOOLEAN && header.peak === 1 && !header.isWide;
  const hint = "the file is damaged, or needs a newer decoder";
  if (type && (type.length !== 1 || !(type[0] === SIGNED || isBoolean))) {
    throw new VqzError("unsupported", `its type of sample is unknown: ${hint}`);
  }
  if (ycbcr && (ycbcr.length || type || header.channels !== 3)) {
    throw new VqzError("unsupported", `its kind of YCbCr is unknown: ${hint}`);
  }
  return {
    isSigned: type?.[0] === SIGNED,
    isYCbCr: Boolean(ycbcr),
    hasExtraBand: header.channels % 2 === 0 && Boolean((chunks.get(Chunk.MEANING)?.[0] ?? 0) & EXTRA_BAND),
  };
}

/**
 * The picture's colour space, as far as the chunks that state it are sound.
 * @param {Chunks} chunks
 */
export async function colourSpaceOf(chunks) {
  /** @type {{ icc: Bytes | null, png: Map<string, Bytes>, warnings: string[] }} */
  const space = { icc: null, png: new Map(), warnings: [] };
  const [icc, png] = [chunks.get(Chunk.ICC), chunks.get(Chunk.PNG_COLOUR)];
  try {
    if (icc) space.icc = await openBlob(new Cursor(icc, "the colour profile"));
    for (const cursor = png && new Cursor(png, "the colour space"); cursor?.left;) {
      const [type, body] = [PNG_COLOUR_TYPES[cursor.varint()], cursor.counted()];
      if (type) space.png.set(type, body);
    }
  } catch (error) {
    if (!(error instanceof VqzError)) throw error;
    space.warnings.push(`${error.message}; decoded the picture without it`);
  }
  return space;
}

/** @param {Cursor} cursor */
async function openBlob(cursor) {
  const size = cursor.varint();
  const data = cursor.left === size ? cursor.rest().slice() : await inflate(cursor.rest(), size);
  if (!data) throw cursor.damaged("it does not unpack");
  return data;
}
