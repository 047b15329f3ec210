/** A .vqz of many frames. It reads a frame's record and those that it points at, and leaves the others alone. */

import { crc16, crc32 } from "./checksums.js";
import { Chunk, ChunkSet } from "./chunks.js";
import { readBody } from "./container.js";
import { damaged, VqzError } from "./errors.js";
import { ascii, CRC_BYTES, Cursor, VARINT_BYTES } from "./fields.js";
import { readFlags, readHeader } from "./header.js";

/** @import { Coded } from "./container.js" */
/** @import { Bytes } from "./fields.js" */
/** @import { ByteSource } from "./source.js" */
/** @typedef {{ type: number, body: Bytes }} Part */

const [FRAME, PICTURE, INDEX] = [1, 2, 3];
const OPENING_BYTES = 2 * VARINT_BYTES;
const MOST_CHUNKS = 255;
/** No frame of a multiple of this follows the one before. */
const GROUP_FRAMES = 64;
const CACHED_PARTS = 256;

export class Stack {
  #source;
  /** @type {number[]} Where the frames start: all, by the index, or those that a walk has come to. */
  #offsets = [];
  /** Where the walk goes on. */
  #next;
  #hasTriedIndex = false;
  /** @type {Map<number, Part>} */
  #parts = new Map();

  /**
   * @param {ByteSource} source
   * @param {Cursor} cursor At the flags of the header.
   */
  constructor(source, cursor) {
    readFlags(cursor, 0, "the stack");
    this.frames = cursor.within(1, 2 ** 31 - 1, "count of frames");
    cursor.check(crc16(cursor.passed), 2);
    this.#source = source;
    this.#next = cursor.at;
  }

  /**
   * @param {number} number
   * @param {AbortSignal} [signal]
   * @returns {Promise<Coded>}
   */
  async frame(number, signal) {
    const offset = await this.#find(number, signal);
    const { type, body } = await this.#record(offset, number, `frame ${number}`, signal);
    const cursor = new Cursor(body, `frame ${number}`);
    const counts = cursor.within(0, 2 * MOST_CHUNKS + 1, "count of chunks");
    const parts = [];
    while (parts.length <= counts >> 1) parts.push(await this.#part(cursor.within(0, offset - 1, "pointer"), signal));

    const [picture, ...others] = parts;
    const chunks = new ChunkSet();
    const fields = new Cursor(picture.body, "a picture header");
    const isMisplaced = type !== FRAME || picture.type !== PICTURE || others.some((part) => part.type <= INDEX);
    if (isMisplaced || ascii(fields.take(4)) !== "VQZ\x01") throw cursor.damaged("its records are of the wrong types");
    const header = readHeader(fields);
    for (const part of others) chunks.add(part.type, part.body);
    if (fields.left || header.trailingChunks || chunks.seen.size < others.length) {
      throw cursor.damaged("its records contradict each other");
    }
    const follows = Boolean(counts & 1);
    if (follows && (chunks.used.has(Chunk.PLACEMENTS) || number % GROUP_FRAMES === 0)) {
      throw cursor.damaged("it cannot have a reference");
    }
    const layers = [...header.scales.slice(1).map(() => cursor.counted()), cursor.rest()];
    return { header, layers, chunks, follows, isWhole: true, fault: null, async readLayer() {} };
  }

  /**
   * The index is at the end, so it is used only to jump ahead, and only where the source can.
   * @param {number} number
   * @param {AbortSignal} [signal]
   */
  async #find(number, signal) {
    const { canSeek, size } = this.#source;
    if (number > this.#offsets.length && canSeek && size < Infinity && !this.#hasTriedIndex) {
      this.#offsets = (await this.#readIndex(signal)) ?? this.#offsets;
      this.#hasTriedIndex = true;
    }
    while (this.#offsets.length <= number) {
      const { cursor, type, length } = await this.#opening(this.#next, "a record", signal);
      if (type === INDEX || !type) throw damaged(`frame ${this.#offsets.length} is missing`);
      if (type === FRAME) this.#offsets.push(this.#next);
      this.#next += cursor.at + length + CRC_BYTES;
    }
    return this.#offsets[number];
  }

  /**
   * @param {AbortSignal} [signal]
   * @returns {Promise<number[] | null>} Null if the file ends in no sound index.
   */
  async #readIndex(signal) {
    const end = this.#source.size - CRC_BYTES;
    const [width] = await this.#source.read(end - 1, 1, CRC_BYTES, signal);
    const length = this.frames * width + 1;
    const offset = end - length - Math.ceil(length.toString(2).length / 7) - 1;
    if (!(width >= 1 && width <= 8 && offset > 0)) return null;
    try {
      const { type, body } = await this.#record(offset, offset, "the index", signal);
      const cursor = new Cursor(body, "the index");
      const isSound = type === INDEX && body.length === length;
      return isSound ? Array.from({ length: this.frames }, () => cursor.unsigned(width)) : null;
    } catch (error) {
      if (error instanceof VqzError && error.kind !== "network") return null;
      throw error;
    }
  }

  /**
   * @param {number} offset
   * @param {AbortSignal} [signal]
   */
  async #part(offset, signal) {
    const part = this.#parts.get(offset) ?? (await this.#record(offset, offset, "a shared record", signal));
    if (this.#parts.size >= CACHED_PARTS) this.#parts.clear();
    this.#parts.set(offset, part);
    return part;
  }

  /**
   * @param {number} offset
   * @param {string} subject
   * @param {AbortSignal} [signal]
   */
  async #opening(offset, subject, signal) {
    const bytes = await this.#source.read(offset, OPENING_BYTES, 256, signal);
    const cursor = new Cursor(bytes, subject, `the file is cut short, in or before ${subject}`);
    return { cursor, type: cursor.varint(), length: cursor.varint() };
  }

  /**
   * @param {number} offset
   * @param {number} place
   * @param {string} subject
   * @param {AbortSignal} [signal]
   * @returns {Promise<Part>}
   */
  async #record(offset, place, subject, signal) {
    const { cursor, type, length } = await this.#opening(offset, subject, signal);
    const body = await readBody(cursor, this.#source, offset, length, OPENING_BYTES, signal);
    cursor.check(crc32(cursor.passed, crc32(new Uint8Array(BigUint64Array.of(BigInt(place)).buffer))));
    return { type, body };
  }
}
