/** The core, as exports.c offers it. Each call copies its inputs into WebAssembly's memory, and its result out. */

import { damaged, unknown, VqzError } from "./errors.js";
import { ascii } from "./fields.js";
import { atScale, blank } from "./rasters.js";

/** @import { Geometry, Raster } from "./rasters.js" */
/** @import { Table } from "./vqb.js" */

/** Of `VqCode`. */
const [MEMORY, UNSUPPORTED] = [2, 4];
const POINTER_BYTES = 4;

const outOfMemory = () => new VqzError("limit", "there is not enough memory");

export class Core {
  #memory;
  #calls;
  /** @type {number[]} The blocks of the call in hand. */
  #blocks = [];

  /** @param {WebAssembly.Instance} instance */
  constructor({ exports }) {
    this.#memory = /** @type {WebAssembly.Memory} */ (exports.memory);
    this.#calls = /** @type {Record<string, (...values: number[]) => number>} */ (exports);
    this.#calls._initialize();
  }

  /**
   * @param {Table[]} tables
   * @param {number} version
   * @returns {number} A model, for `trellis`.
   */
  loadTrellis(tables, version) {
    return this.#scoped(() => {
      const size = this.#calls.table_bytes();
      const [list, model] = [this.#allocate(tables.length * size), this.#allocate(POINTER_BYTES)];
      tables.forEach(({ name, element, shape, data }, i) => {
        const [text, lengths] = [this.#copy(new TextEncoder().encode(`${name}\0`)), this.#words(shape)];
        this.#calls.describe_table(list + i * size, text, element, shape.length, lengths, this.#copy(data));
      });
      const code = this.#calls.trellis_load(list, tables.length, version, model);
      if (code === MEMORY) throw outOfMemory();
      if (code) {
        const [table, cause] = [this.#text(this.#calls.culprit()), this.#text(this.#calls.cause())];
        throw new VqzError("damaged", `the codebook is damaged: its table '${table}' ${cause}`);
      }
      return new DataView(this.#memory.buffer).getUint32(model, true);
    });
  }

  /** @param {number} model */
  freeTrellis(model) {
    this.#calls.trellis_free(model);
  }

  /**
   * @param {number} model
   * @param {Geometry} geometry
   * @param {{ stream: Uint8Array, scale: number }[]} layers
   * @param {number} scale
   * @param {Raster | null} [reference]
   */
  trellis(model, geometry, layers, scale, reference) {
    const reduced = atScale(geometry, scale);
    return this.#picture(reduced, (samples) => {
      const whole = this.#geometry(geometry);
      const count = this.#calls.trellis_layer_count(whole);
      if (layers.some((layer, i) => layer.scale !== count - 1 - i)) {
        throw damaged("its layers are not those of a picture of this size");
      }
      const streams = this.#streams(layers.map((layer) => layer.stream));
      const options = [scale, reduced.width, reduced.height, this.#samples(reference)];
      return this.#calls.trellis_decode(model, whole, streams, layers.length, ...options, samples);
    });
  }

  /**
   * @param {Uint8Array} stream
   * @param {Geometry} geometry
   * @param {{ base?: Raster | null, reference?: Raster | null }} known
   */
  exact(stream, geometry, { base, reference } = {}) {
    return this.#picture(geometry, (samples) => {
      const known = [this.#samples(base), this.#samples(reference)];
      return this.#calls.exact_decode(this.#streams([stream]), this.#geometry(geometry), ...known, samples);
    });
  }

  /**
   * @param {Geometry} geometry
   * @param {Raster} indices
   * @param {Raster} colours In one row.
   */
  paint(geometry, indices, colours) {
    return this.#picture(geometry, (samples) => {
      const tables = [this.#samples(indices), this.#samples(colours)];
      return this.#calls.palette_paint(this.#geometry(geometry), ...tables, colours.width, samples);
    });
  }

  /**
   * @param {Geometry} geometry
   * @param {(samples: number) => number} fill Gives a `VqCode`.
   */
  #picture(geometry, fill) {
    return this.#scoped(() => {
      const raster = blank(geometry);
      const samples = this.#allocate(raster.samples.byteLength);
      const code = fill(samples);
      if (code === MEMORY) throw outOfMemory();
      if (code) {
        const cause = this.#text(this.#calls.cause());
        throw code === UNSUPPORTED ? unknown(`the file uses ${cause}`) : damaged(cause);
      }
      new Uint8Array(raster.samples.buffer).set(
        new Uint8Array(this.#memory.buffer, samples, raster.samples.byteLength),
      );
      return raster;
    });
  }

  /**
   * @template T
   * @param {() => T} call
   */
  #scoped(call) {
    try {
      return call();
    } finally {
      for (const block of this.#blocks.splice(0)) this.#calls.release(block);
    }
  }

  /** @param {number} size */
  #allocate(size) {
    const block = this.#calls.allocate(size);
    if (!block) throw outOfMemory();
    this.#blocks.push(block);
    return block;
  }

  /** @param {ArrayBufferView} array */
  #copy({ buffer, byteOffset, byteLength }) {
    const block = this.#allocate(byteLength);
    new Uint8Array(this.#memory.buffer).set(new Uint8Array(buffer, byteOffset, byteLength), block);
    return block;
  }

  /** @param {number[]} values */
  #words(values) {
    return this.#copy(Uint32Array.from(values));
  }

  /** @param {Raster | null} [raster] */
  #samples(raster) {
    return raster ? this.#copy(raster.samples) : 0;
  }

  /** @param {Geometry} geometry As a `VqGeometry`. */
  #geometry({ width, height, channels, peak }) {
    return this.#words([width, height, channels, peak]);
  }

  /** @param {Uint8Array[]} streams As an array of `VqBytes`. */
  #streams(streams) {
    return this.#words(streams.flatMap((stream) => [this.#copy(stream), stream.length]));
  }

  /** @param {number} address */
  #text(address) {
    const bytes = new Uint8Array(this.#memory.buffer, address);
    return ascii(bytes.subarray(0, bytes.indexOf(0)));
  }
}
