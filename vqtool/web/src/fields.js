/** The byte fields of docs/format.md. */

import { VqzError } from "./errors.js";

/** @typedef {Uint8Array<ArrayBuffer>} Bytes */

export const VARINT_BYTES = 9;
export const CRC_BYTES = 4;

/** Reads fields one after another. */
export class Cursor {
  at = 0;

  /**
   * @param {Bytes} data
   * @param {string} subject What a message calls the data.
   * @param {string} [cut] What to say if the data ends early, where that is the file's end and not damage.
   */
  constructor(data, subject, cut) {
    this.data = data;
    this.subject = subject;
    this.cut = cut;
  }

  get left() {
    return this.data.length - this.at;
  }

  /** The bytes that have been read. */
  get passed() {
    return this.data.subarray(0, this.at);
  }

  /** @param {string} cause */
  damaged(cause) {
    return new VqzError("damaged", `${this.subject} is damaged: ${cause}`);
  }

  /** @param {number} count */
  take(count) {
    if (count > this.left) throw this.cut ? new VqzError("cut", this.cut) : this.damaged("it ends too soon");
    return this.data.subarray(this.at, (this.at += count));
  }

  rest() {
    return this.take(this.left);
  }

  /** @param {number} bytes */
  unsigned(bytes) {
    return this.take(bytes).reduceRight((value, byte) => 256 * value + byte, 0);
  }

  /** A `varint` with all its 63 bits. */
  bits() {
    let value = 0n;
    for (let place = 0; place < VARINT_BYTES; place++) {
      const [byte] = this.take(1);
      value |= BigInt(byte & 127) << BigInt(7 * place);
      if (byte === 0 && place > 0) break;
      if (byte < 128) return value;
    }
    throw this.damaged("a number is malformed");
  }

  /** Past 2^53 it is rounded, which leaves it far past any length or range. */
  varint() {
    return Number(this.bits());
  }

  /**
   * @param {number} low
   * @param {number} high
   * @param {string} field
   */
  within(low, high, field) {
    const value = this.varint();
    if (value < low || value > high) throw this.damaged(`its ${field} is out of range`);
    return value;
  }

  counted() {
    return this.take(this.varint());
  }

  name() {
    const bytes = this.take(this.within(1, 255, "name's length"));
    if (bytes.some((byte) => byte < 0x20 || byte > 0x7e)) throw this.damaged("a name is not printable");
    return ascii(bytes);
  }

  /** @param {number} expected The checksum of what came before. */
  check(expected, bytes = CRC_BYTES) {
    if (this.unsigned(bytes) !== expected) throw this.damaged("its checksum does not match");
  }
}

/** @param {Uint8Array} bytes */
export const ascii = (bytes) => String.fromCharCode(...bytes);

/** @param {Uint8Array} bytes */
export const hex = (bytes) => Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");

/**
 * A raw deflate stream that must give exactly `size` bytes. It stops as soon as there are more.
 * @param {Bytes} data
 * @param {number} size
 * @returns {Promise<Bytes | null>} Null if the stream is unsound.
 */
export async function inflate(data, size) {
  const reader = new Blob([data]).stream().pipeThrough(new DecompressionStream("deflate-raw")).getReader();
  const contents = new Uint8Array(size);
  let filled = 0;
  try {
    for (let piece; (piece = (await reader.read()).value); filled += piece.length) contents.set(piece, filled);
  } catch {
    reader.cancel().catch(() => {});
    return null;
  }
  return filled === size ? contents : null;
}
