/** An open .vqz: decides which layers a request needs, fetches them, and hands them to a worker. */

import { codebookFolders, findCodebook } from "./codebooks.js";
import { Container, FIRST_BYTES } from "./container.js";
import { unknown, VqzError } from "./errors.js";
import { ascii, Cursor } from "./fields.js";
import { MAX_SCALE, readHeader } from "./header.js";
import { checkSize } from "./limits.js";
import { checkScheme, faultWithin, layersFor } from "./plan.js";
import { inWorker, warmUp } from "./pool.js";
import { inMemory, Remote } from "./source.js";
import { Stack } from "./stack.js";

/** @import { DecodeOptions, OpenOptions, RenderOptions, Source, VqzFile } from "../dist/vqz.js" */
/** @import { Coded } from "./container.js" */
/** @import { Reference } from "./layers.js" */
/** @import { ByteSource } from "./source.js" */
/** @import { Job, Result } from "./worker.js" */

const LONGEST_HEADER_BYTES = 512;
const [KEPT_FILE, STACK] = [1, 2];

/**
 * @param {Source} source
 * @param {OpenOptions} [options]
 */
export async function open(source, options = {}) {
  const url = typeof source === "string" || source instanceof URL ? resolved(source) : null;
  const bytes = url ? new Remote(url) : inMemory(await bytesOf(source));
  warmUp();
  try {
    const start = await bytes.read(0, LONGEST_HEADER_BYTES, FIRST_BYTES - LONGEST_HEADER_BYTES, options.signal);
    return new OpenFile(bytes, readContents(bytes, start), codebookFolders(options.codebooks, url), options);
  } catch (error) {
    bytes.rest();
    throw error;
  }
}

/** @param {string | URL} address */
function resolved(address) {
  try {
    return new URL(address, document.baseURI);
  } catch {
    throw new VqzError("argument", "its address is malformed");
  }
}

/** @param {Source} source */
async function bytesOf(source) {
  if (source instanceof Uint8Array) return source;
  if (source instanceof ArrayBuffer) return new Uint8Array(source);
  if (source instanceof Blob) return new Uint8Array(await source.arrayBuffer());
  throw new VqzError("argument", "the source must be an address, a Blob, an ArrayBuffer or a Uint8Array");
}

/**
 * @param {ByteSource} source
 * @param {Uint8Array<ArrayBuffer>} start
 */
function readContents(source, start) {
  if (!"VQZ".startsWith(ascii(start.subarray(0, 3)))) throw new VqzError("unsupported", "this is not a .vqz file");
  const cursor = new Cursor(start, "the header", "the file is cut short within its header");
  const version = cursor.take(4)[3];
  if (version === 1) return new Container(source, readHeader(cursor), cursor.passed);
  if (version !== 2) throw unknown(`the file has format version ${version}`);
  const content = cursor.varint();
  if (content === STACK) return new Stack(source, cursor);
  if (content !== KEPT_FILE) throw unknown(`the file has content ${content}`);
  throw new VqzError("unsupported", "it keeps a whole file, which browsers do not show: restore it with vqtool decode");
}

/**
 * @param {string} name
 * @param {number} value
 * @param {number} low
 */
function whole(name, value, low) {
  if (!(value >= low && value === Math.floor(value))) {
    throw new VqzError("argument", `${name} must be a whole number of at least ${low}`);
  }
  return value;
}

/** @implements {VqzFile} */
export class OpenFile {
  #source;
  #contents;
  #folders;
  #maxPixels;
  /** @type {Promise<unknown>} The source serves one reader at a time. */
  #turn = Promise.resolve();
  /** @type {Map<number, Reference>} The last two frames that were decoded as references. */
  #references = new Map();

  /**
   * @param {ByteSource} source
   * @param {Container | Stack} contents
   * @param {string[]} folders
   * @param {OpenOptions} options
   */
  constructor(source, contents, folders, { maxPixels = Infinity }) {
    this.#source = source;
    this.#contents = contents;
    this.#folders = folders;
    this.#maxPixels = whole("the limit on pixels", maxPixels, 1);
    this.frames = contents instanceof Stack ? contents.frames : 1;
  }

  /** @param {DecodeOptions} options */
  async decode(options = {}) {
    const { picture, warnings } = await this.#fetchAndRun(options, { wants: "picture" });
    return { .../** @type {NonNullable<typeof picture>} */ (picture), warnings };
  }

  /** @param {RenderOptions} options */
  async render(options = {}) {
    const { png, warnings } = await this.#fetchAndRun(options, { wants: "png", range: options.range });
    return { png: /** @type {Blob} */ (png), warnings };
  }

  /**
   * The picture or a frame, if this decoder can and may decode it.
   * @param {number} frame
   * @param {AbortSignal} [signal]
   * @returns {Promise<Coded>}
   */
  async coded(frame, signal) {
    if (whole("frame", frame, 0) >= this.frames) {
      throw new VqzError("argument", `there is no frame ${frame}: the last is ${this.frames - 1}`);
    }
    const contents = this.#contents;
    const coded = contents instanceof Stack ? await this.#inTurn(() => contents.frame(frame, signal)) : contents;
    checkScheme(coded.header);
    checkSize(coded.header, this.#maxPixels);
    return coded;
  }

  /**
   * Reads one more of the `wanted` layers, unless another reader has.
   * @param {Coded} coded
   * @param {number} wanted
   * @param {AbortSignal} [signal]
   * @returns {Promise<boolean>} False if there was no more to want or to be had.
   */
  advance(coded, wanted, signal) {
    return this.#inTurn(async () => {
      const hasEnough = wanted < coded.header.scales.length ? coded.layers.length >= wanted : coded.isWhole;
      if (hasEnough || coded.fault) return false;
      await coded.readLayer(wanted, signal);
      return true;
    });
  }

  /** Stops a download that is running ahead of what is wanted. */
  rest() {
    this.#inTurn(async () => this.#source.rest());
  }

  /**
   * Decodes from layers that have been read.
   * @param {number} frame
   * @param {Coded} coded
   * @param {Pick<Job, "layers" | "scale" | "wants" | "range">} request
   * @param {AbortSignal} [signal]
   * @returns {Promise<Result>}
   */
  async run(frame, coded, request, signal) {
    const before = coded.follows ? await this.#reference(frame - 1, signal) : null;
    const codebook = await findCodebook(coded, this.#folders);
    const chunks = coded.chunks.used;
    const result = await inWorker({ header: coded.header, chunks, codebook, before, ...request }, signal);
    if (result.reference) {
      this.#references = new Map([[frame, result.reference]]);
      if (before) this.#references.set(frame - 1, before);
    }
    return result;
  }

  /**
   * @param {number} frame
   * @param {AbortSignal} [signal]
   */
  async #reference(frame, signal) {
    const known = this.#references.get(frame);
    if (known) return known;
    const coded = await this.coded(frame, signal);
    const result = await this.run(frame, coded, { layers: coded.layers, scale: 0, wants: "reference" }, signal);
    return /** @type {Reference} */ (result.reference);
  }

  /**
   * @param {DecodeOptions} options
   * @param {Pick<Job, "wants" | "range">} request
   */
  async #fetchAndRun({ frame = 0, layers = Infinity, reduce = 0, partial = false, signal }, request) {
    const scale = Math.min(whole("reduce", reduce, 0), MAX_SCALE);
    try {
      const coded = await this.coded(frame, signal);
      const count = Math.min(whole("layers", layers, 1), coded.header.scales.length);
      const wanted = () => layersFor(coded, count, scale);
      while (await this.advance(coded, wanted(), signal));
      const fault = faultWithin(coded, wanted());
      if (fault && !(partial && coded.layers.length)) throw fault;
      const sound = coded.layers.slice(0, wanted());
      const result = await this.run(frame, coded, { ...request, layers: sound, scale }, signal);
      if (fault) result.warnings.unshift(`${fault.message}; decoded ${sound.length} of its layers`);
      return result;
    } finally {
      this.rest();
    }
  }

  /**
   * @template T
   * @param {() => Promise<T>} work
   */
  #inTurn(work) {
    const done = this.#turn.then(work);
    this.#turn = done.catch(() => {});
    return done;
  }
}
