/** The pictures that a codebook remembers. A tile is decoded when it is first needed. */

import { unknown, VqzError } from "./errors.js";
import { Cursor, inflate } from "./fields.js";
import { MAX_PIXELS } from "./limits.js";
import { blank } from "./rasters.js";

/** @import { Core } from "./core.js" */
/** @import { Bytes } from "./fields.js" */
/** @import { Geometry, Raster } from "./rasters.js" */
/** @import { Table } from "./vqb.js" */
/** @typedef {Geometry & { coding: number, side: number, firstTile: number }} Template */

export const TEMPLATE_TABLES = ["templates", "tile_bytes", "tile_data"];
const [U8, U32] = [0, 4];
const [DEFLATE, EXACT, TRELLIS] = [0, 1, 2];
const [MOST_TEMPLATES, FIELDS, LONGEST_SIDE, LEAST_TILE_SIDE] = [4096, 6, 2 ** 16, 16];
const CACHED_BYTES = 128 << 20;

/** @param {string} cause */
const unsound = (cause) => new VqzError("damaged", `the codebook is damaged: ${cause}`);

export class Templates {
  /** @type {Template[]} */
  list = [];
  #core;
  #model;
  #data;
  /** Where each tile starts in the data, and where the last ends. */
  #starts;
  /** @type {Map<number, Raster>} */
  #tiles = new Map();
  #cachedBytes = 0;

  /**
   * @param {Core} core
   * @param {number} model The same codebook's, for `trellis`.
   * @param {Table[]} tables
   */
  constructor(core, model, tables) {
    const [list, lengths, data] = TEMPLATE_TABLES.map((name) => tables.find((table) => table.name === name));
    if (!list) throw new VqzError("damaged", "the file has placements, and its codebook has no templates");
    const isList = list.element === U32 && list.shape.length === 2 && list.shape[1] === FIELDS;
    const areRows = lengths?.element === U32 && data?.element === U8 && lengths.shape.length * data.shape.length === 1;
    if (!isList || list.shape[0] > MOST_TEMPLATES || !areRows) {
      throw unsound("its templates have the wrong type or shape");
    }
    let tiles = 0;
    for (let words = new Uint32Array(list.data.buffer); words.length; words = words.subarray(FIELDS)) {
      const template = checked(words, tiles);
      this.list.push(template);
      tiles += Math.ceil(template.width / template.side) * Math.ceil(template.height / template.side);
    }
    this.#starts = new Float64Array(lengths.shape[0] + 1);
    new Uint32Array(lengths.data.buffer).forEach((length, i) => (this.#starts[i + 1] = this.#starts[i] + length));
    if (tiles !== lengths.shape[0] || this.#starts[tiles] !== data.shape[0]) throw unsound("its tiles do not add up");
    this.#core = core;
    this.#model = model;
    this.#data = data.data;
  }

  /**
   * A rectangle that lies within a template.
   * @param {Template} template
   * @param {number} x
   * @param {number} y
   * @param {number} width
   * @param {number} height
   */
  async part(template, x, y, width, height) {
    const { side, channels } = template;
    const part = blank({ ...template, width, height });
    for (let top = y - (y % side); top < y + height; top += side) {
      for (let left = x - (x % side); left < x + width; left += side) {
        const tile = await this.#tile(template, left, top);
        const [first, end] = [Math.max(x, left), Math.min(x + width, left + side)];
        for (let row = Math.max(y, top); row < Math.min(y + height, top + side); row++) {
          const from = ((row - top) * tile.width + first - left) * channels;
          const run = tile.samples.subarray(from, from + (end - first) * channels);
          part.samples.set(run, ((row - y) * width + first - x) * channels);
        }
      }
    }
    return part;
  }

  /**
   * @param {Template} template
   * @param {number} left
   * @param {number} top
   */
  async #tile(template, left, top) {
    const { side, channels, peak } = template;
    const number = template.firstTile + (top / side) * Math.ceil(template.width / side) + left / side;
    let tile = this.#tiles.get(number);
    if (tile) return tile;
    const [width, height] = [Math.min(side, template.width - left), Math.min(side, template.height - top)];
    if (width * height > MAX_PIXELS) throw new VqzError("limit", "a template is past the limit on pixels");
    const bytes = this.#data.subarray(this.#starts[number], this.#starts[number + 1]);
    tile = await this.#decode(bytes, template.coding, { width, height, channels, peak });
    if ((this.#cachedBytes += tile.samples.byteLength) > CACHED_BYTES) {
      this.#tiles.clear();
      this.#cachedBytes = tile.samples.byteLength;
    }
    this.#tiles.set(number, tile);
    return tile;
  }

  /**
   * @param {Bytes} bytes
   * @param {number} coding
   * @param {Geometry} geometry
   */
  async #decode(bytes, coding, geometry) {
    if (bytes.length && coding === EXACT) return this.#core.exact(bytes, geometry);
    if (bytes.length && coding === TRELLIS) {
      const streams = [];
      for (const cursor = new Cursor(bytes, "a template"); cursor.left;) streams.push(cursor.counted());
      const layers = streams.map((stream, i) => ({ stream, scale: streams.length - 1 - i }));
      return this.#core.trellis(this.#model, geometry, layers, 0);
    }
    const tile = blank(geometry);
    const samples = bytes.length ? await inflate(bytes, tile.samples.byteLength) : [];
    if (!samples) throw unsound("a template does not unpack");
    new Uint8Array(tile.samples.buffer).set(samples);
    return tile;
  }
}

/**
 * @param {Uint32Array} fields
 * @param {number} firstTile
 * @returns {Template}
 */
function checked([height, width, channels, peak, coding, side], firstTile) {
  if (![DEFLATE, EXACT, TRELLIS].includes(coding)) throw unknown(`a template has coding ${coding}`);
  const fits = [height, width, side, peak + 1].every((length) => length >= 1 && length <= LONGEST_SIDE);
  if (!fits || !peak || side < LEAST_TILE_SIDE || (channels !== 1 && channels !== 3)) {
    throw unsound("a template's size is out of range");
  }
  return { width, height, channels, peak, coding, side, firstTile };
}
