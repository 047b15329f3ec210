/** A .vqz of one picture, read a layer at a time. */

import { crc32 } from "./checksums.js";
import { ChunkSet } from "./chunks.js";
import { damaged, VqzError } from "./errors.js";
import { CRC_BYTES, Cursor, VARINT_BYTES } from "./fields.js";

/** @import { Bytes } from "./fields.js" */
/** @import { Header } from "./header.js" */
/** @import { ByteSource } from "./source.js" */

/**
 * @typedef {object} Coded A picture or a frame, with as much of it as has been read and found sound.
 * @property {Header} header
 * @property {Bytes[]} layers
 * @property {ChunkSet} chunks
 * @property {boolean} follows Whether its reference is the frame before.
 * @property {(wanted: number, signal?: AbortSignal) => Promise<void>} readLayer
 *   Reads the next layer, on the way to `wanted` layers. The last brings the rest of the file with it.
 * @property {boolean} isWhole Whether all has been read.
 * @property {VqzError | null} fault The cut or damage past which nothing can be read.
 */

/** Enough for a header and the smallest layers. */
export const FIRST_BYTES = 2048;
/** The most that a frame has before its body. */
const OPENING_BYTES = 3 * VARINT_BYTES;
/** A length past this is not fetched on trust. */
const LONGEST_FRAME_BYTES = 2 ** 30;

/**
 * @param {Cursor} cursor
 * @param {ByteSource} source
 * @param {number} offset Of the cursor's data in the file.
 * @param {number} length Of the body that follows the cursor.
 * @param {number} ahead
 * @param {AbortSignal} [signal]
 * @returns {Promise<Bytes>} The body. The cursor then holds the whole frame or record, and is at its check.
 */
export async function readBody(cursor, source, offset, length, ahead, signal) {
  const total = cursor.at + length + CRC_BYTES;
  if (offset + total <= source.size) {
    if (length > LONGEST_FRAME_BYTES) throw new VqzError("limit", `${cursor.subject} is past the limit of 1 GiB`);
    cursor.data = await source.read(offset, total, ahead, signal);
  }
  return cursor.take(length);
}

/** @implements {Coded} */
export class Container {
  /** @type {Bytes[]} */
  layers = [];
  chunks = new ChunkSet();
  follows = false;
  isWhole = false;
  /** @type {VqzError | null} */
  fault = null;
  #source;
  #offset;
  #crc;
  #trailingLeft;

  /**
   * @param {ByteSource} source
   * @param {Header} header
   * @param {Bytes} headerBytes
   */
  constructor(source, header, headerBytes) {
    this.header = header;
    this.#source = source;
    this.#offset = headerBytes.length;
    this.#crc = crc32(headerBytes);
    this.#trailingLeft = header.trailingChunks;
  }

  /** @type {Coded["readLayer"]} */
  async readLayer(wanted, signal) {
    const [before, all] = [this.layers.length, this.header.scales.length];
    try {
      while (this.layers.length === before && before < all) await this.#readFrame(wanted, signal);
      if (this.layers.length < all) return;
      for (; this.#trailingLeft; this.#trailingLeft--) await this.#readFrame(all, signal);
      const stray = await this.#source.read(this.#offset, 1, 0, signal);
      if (stray.length) throw damaged("stray bytes follow its end");
      this.isWhole = true;
    } catch (error) {
      if (!(error instanceof VqzError && (error.kind === "cut" || error.kind === "damaged"))) throw error;
      this.fault = error;
    }
  }

  /**
   * @param {number} wanted
   * @param {AbortSignal} [signal]
   */
  async #readFrame(wanted, signal) {
    const [done, all] = [this.layers.length, this.header.scales.length];
    const isTrailing = done === all;
    const cursor = new Cursor(
      await this.#source.read(this.#offset, OPENING_BYTES, wanted < all ? OPENING_BYTES : Infinity, signal),
      isTrailing ? "the metadata after the last layer" : `layer ${done + 1} of ${all}`,
      `the file is cut short, ${isTrailing ? "in the metadata after its last layer" : `with ${done} of ${all} layers whole`}`,
    );
    const opening = cursor.varint();
    if (opening && isTrailing) throw cursor.damaged("it is not a chunk");
    const [type, length] = opening ? [null, opening - 1] : [cursor.varint(), cursor.varint()];
    // No index tells where a later layer ends. Each is about three times the one before, so this seldom asks too much.
    const later = type === null ? length * (2 ** (wanted - done - 1) - 1) : FIRST_BYTES;
    const ahead = wanted < all ? later + OPENING_BYTES : Infinity;
    const body = await readBody(cursor, this.#source, this.#offset, length, ahead, signal);
    const crc = crc32(cursor.passed, this.#crc);
    cursor.check(crc);
    if (type === null) this.layers.push(body);
    else this.chunks.add(type, body);
    this.#crc = crc;
    this.#offset += cursor.at;
  }
}
