/** A file's bytes, from memory or from a server, which is asked for no more of them than are wanted. */

import { VqzError } from "./errors.js";

/** @import { Bytes } from "./fields.js" */

/**
 * @typedef {object} ByteSource One call must end before the next starts.
 * @property {number} size Infinity until it is known.
 * @property {boolean} canSeek Whether a later part can be had without all that comes before it.
 * @property {(offset: number, length: number, ahead: number, signal?: AbortSignal) => Promise<Bytes>} read
 *   Gives a copy, which is shorter where the file ends. The next `ahead` bytes are likely to be wanted too.
 * @property {() => void} rest Says that nothing more is wanted for now.
 */

/** So few bytes cost less than another request would. */
const SHORT_BYTES = 1 << 16;
const [PARTIAL_CONTENT, PAST_THE_END] = [206, 416];

/**
 * @param {Uint8Array} bytes
 * @returns {ByteSource}
 */
export const inMemory = (bytes) => ({
  size: bytes.length,
  canSeek: true,
  read: async (offset, length) => new Uint8Array(bytes.subarray(offset, offset + length)),
  rest() {},
});

/**
 * It asks for ranges, and holds one run of the file. A server that ignores them sends the file from its start.
 * @implements {ByteSource}
 */
export class Remote {
  size = Infinity;
  canSeek = true;
  #url;
  /** The run is the bytes from `#start` up to `#end`, and fills `#buffer` from its start. */
  #buffer = new Uint8Array(0);
  #start = 0;
  #end = 0;
  /** @type {{ reader: ReadableStreamDefaultReader<Uint8Array>, from: number, to: number } | null} It extends the run. */
  #response = null;
  #stopper = new AbortController();

  /** @param {URL} url */
  constructor(url) {
    this.#url = url;
  }

  /** @type {ByteSource["read"]} */
  async read(offset, length, ahead, signal) {
    signal?.throwIfAborted();
    const stop = () => this.#stop();
    signal?.addEventListener("abort", stop);
    try {
      await this.#fill(offset, offset + length, ahead);
    } catch (error) {
      this.#stop();
      signal?.throwIfAborted();
      throw error instanceof VqzError ? error : new VqzError("network", `it could not be fetched: ${error}`);
    } finally {
      signal?.removeEventListener("abort", stop);
    }
    const end = Math.min(offset + length, this.#end);
    return offset < end ? this.#buffer.slice(offset - this.#start, end - this.#start) : new Uint8Array(0);
  }

  rest() {
    if (this.#response && this.#response.to - this.#end > SHORT_BYTES) this.#stop();
  }

  #stop() {
    this.#stopper.abort();
    this.#stopper = new AbortController();
    this.#response = null;
  }

  /**
   * @param {number} from
   * @param {number} to
   * @param {number} ahead
   */
  async #fill(from, to, ahead) {
    if (this.canSeek && (from < this.#start || from > this.#end + SHORT_BYTES)) {
      this.#stop();
      this.#start = this.#end = from;
    }
    while (this.#end < Math.min(to, this.size)) await (this.#response ? this.#receive() : this.#request(to + ahead));
  }

  /** @param {number} to */
  async #request(to) {
    const last = to < Math.min(this.size, Number.MAX_SAFE_INTEGER) ? to - 1 : "";
    const headers = { Range: `bytes=${this.#end}-${last}` };
    const response = await fetch(this.#url, { headers, signal: this.#stopper.signal });
    if (response.status === PAST_THE_END) {
      this.size = this.#end;
      return;
    }
    if (!response.ok || !response.body) {
      throw new VqzError("network", `it could not be fetched: the server answered ${response.status}`);
    }
    this.canSeek = response.status === PARTIAL_CONTENT;
    // Another origin may hide this header.
    const [, start, size] = /(\d+)-\d+\/(\d+)/.exec(response.headers.get("Content-Range") ?? "") ?? [];
    if (!this.canSeek) this.#start = this.#end = 0;
    else if (start && Number(start) !== this.#end) throw new VqzError("network", "the server sent another range");
    else if (size) this.size = Number(size);
    const length = Number(response.headers.get("Content-Length") ?? Infinity);
    this.#response = { reader: response.body.getReader(), from: this.#end, to: this.#end + length };
  }

  async #receive() {
    const response = this.#response;
    const piece = (await response?.reader.read())?.value;
    if (!piece) {
      if (!this.canSeek || response?.from === this.#end) this.size = this.#end;
      this.#response = null;
      return;
    }
    const filled = this.#end - this.#start;
    if (filled + piece.length > this.#buffer.length) {
      const larger = new Uint8Array(Math.min(2 * filled, Math.max(this.size, filled)) + piece.length);
      larger.set(this.#buffer.subarray(0, filled));
      this.#buffer = larger;
    }
    this.#buffer.set(piece, filled);
    this.#end += piece.length;
  }
}
