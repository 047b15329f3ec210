/** The chunk that says where parts of a codebook's templates go. */

import { VqzError } from "./errors.js";

/** @import { Geometry } from "./rasters.js" */

/**
 * @typedef {object} Placement
 * @property {number} template
 * @property {{ x: number, y: number, width: number, height: number }} box What it covers of the picture.
 * @property {number} dx From the picture to the template, in whole pixels.
 * @property {number} dy
 * @property {number} fx And in eighths.
 * @property {number} fy
 * @property {{ gain: number, offset: number }[]} tones For each channel. A gain is in 256ths.
 */

export const UNIT_GAIN = 256;
const [MOST_PLACEMENTS, MOST_OVERLAP, MOST_TONE] = [2 ** 16, 5, 2 ** 18 - 1];

/** @param {string} cause */
const unsound = (cause) => new VqzError("damaged", `the chunk of placements is damaged: ${cause}`);

/** The bit fields of docs/format.md. */
class Bits {
  at = 0;

  /** @param {Uint8Array} data */
  constructor(data) {
    this.data = data;
  }

  get left() {
    return 8 * this.data.length - this.at;
  }

  /** @param {number} count */
  take(count) {
    if (count > this.left) throw unsound("it ends too soon");
    let value = 0;
    for (; count--; this.at++) value = 2 * value + ((this.data[this.at >> 3] >> (7 - (this.at & 7))) & 1);
    return value;
  }

  /** @param {number} count A field that is just wide enough for so many values. */
  among(count) {
    return this.take(32 - Math.clz32(count - 1));
  }

  /** @param {number} most */
  number(most) {
    let zeros = 0;
    while (zeros < 32 && !this.take(1)) zeros++;
    const value = 2 ** zeros - 1 + this.take(zeros);
    if (value > most) throw unsound("a number is out of range");
    return value;
  }

  folded() {
    const value = this.number(MOST_TONE);
    return (value >> 1) ^ -(value & 1);
  }
}

/**
 * @param {Uint8Array} body
 * @param {Geometry} picture
 * @param {Geometry[]} templates
 * @returns {Placement[]}
 */
export function readPlacements(body, picture, templates) {
  const bits = new Bits(body);
  const length = 1 + bits.number(MOST_PLACEMENTS - 1);
  const unit = length > 1 ? 2 ** bits.take(2) : 1;
  const placements = Array.from({ length }, (_, i) => {
    const template = bits.among(templates.length);
    if (template >= templates.length) throw unsound("it names a template that the codebook lacks");
    const box = i ? readBox(bits, picture, unit) : { x: 0, y: 0, width: picture.width, height: picture.height };
    const [dx, dy] = /** @type {const} */ (["width", "height"]).map((side) =>
      bits.take(1) ? bits.among(picture[side] + templates[template][side]) - picture[side] : 0,
    );
    const isAdjusted = bits.take(1);
    const [fx, fy] = isAdjusted ? [bits.take(3), bits.take(3)] : [0, 0];
    const tones = Array.from({ length: picture.channels }, () =>
      isAdjusted ? { gain: UNIT_GAIN + bits.folded(), offset: bits.folded() } : { gain: UNIT_GAIN, offset: 0 },
    );
    return { template, box, dx, dy, fx, fy, tones };
  });
  if (bits.left >= 8 || bits.take(bits.left)) throw unsound("stray bits follow its end");
  const area = placements.reduce((sum, { box }) => sum + box.width * box.height, 0);
  if (area > MOST_OVERLAP * picture.width * picture.height) throw unsound("its rectangles are too large");
  return placements;
}

/**
 * @param {Bits} bits
 * @param {Geometry} picture
 * @param {number} unit
 */
function readBox(bits, { width, height }, unit) {
  const [columns, rows] = [Math.ceil(width / unit), Math.ceil(height / unit)];
  const [left, top] = [bits.among(columns), bits.among(rows)];
  const [across, down] = [1 + bits.number(columns - left - 1), 1 + bits.number(rows - top - 1)];
  const [x, y] = [left * unit, top * unit];
  return { x, y, width: Math.min(across * unit, width - x), height: Math.min(down * unit, height - y) };
}
