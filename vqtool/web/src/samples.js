/** From coded values to the picture's own samples: levels, channels, YCbCr and signs. */

import { damaged } from "./errors.js";
import { blank, clamp, tableOf } from "./rasters.js";

/** @import { Header } from "./header.js" */
/** @import { Reference } from "./layers.js" */
/** @import { Raster } from "./rasters.js" */

/**
 * @param {Header["levels"]} levels
 * @param {number} value
 */
const sampleOf = ({ first, multiplier, divisor, bias }, value) =>
  Math.floor(((value + first) * multiplier + bias) / divisor);

/**
 * @param {Header["levels"]} levels
 * @param {number} sample
 */
export const levelOf = ({ first, span, multiplier, divisor, bias }, sample) =>
  clamp(Math.ceil((sample * divisor - bias) / multiplier) - first, 0, span);

/**
 * @param {Header} header
 * @param {Raster} colour
 * @param {Raster | null} alpha Of the same size, if it is coded.
 * @returns {Raster} It may share the colour's samples.
 */
export function merged({ channels, peak, levels, isWide }, colour, alpha) {
  const table = tableOf(levels.span, (value) => Math.min(sampleOf(levels, value), peak));
  const isPlain = colour.channels === channels && colour.samples instanceof Uint16Array === isWide;
  if (isPlain && table.every((sample, value) => sample === value)) return { ...colour, peak };

  const picture = blank({ ...colour, channels, peak }, isWide);
  const [from, to] = [colour.samples, picture.samples];
  const colours = channels < 3 ? 1 : 3;
  for (let c = 0; c < colours; c++) {
    for (let i = c % colour.channels, j = c; j < to.length; i += colour.channels, j += channels) to[j] = table[from[i]];
  }
  if (channels > colours) {
    for (let i = 0, j = colours; j < to.length; i++, j += channels) to[j] = alpha ? alpha.samples[i] : peak;
  }
  return picture;
}

/**
 * The frame before, in the levels of the one that follows it.
 * @param {Reference} before
 * @param {Header} header
 */
export function seenBy({ colour, levels: own }, { width, height, codedChannels, levels }) {
  if (colour.width !== width || colour.height !== height || colour.channels !== codedChannels) {
    throw damaged("a frame follows one of another shape");
  }
  const table = tableOf(own.span, (value) => levelOf(levels, sampleOf(own, value)));
  const seen = blank({ ...colour, peak: levels.span });
  for (let i = 0; i < seen.samples.length; i++) seen.samples[i] = table[colour.samples[i]];
  return seen;
}

/** @param {Raster} raster Of luma and chroma, which is changed in place. */
export function toRgb({ samples, peak }) {
  const half = (peak + 1) >> 1;
  /** @param {number} value */
  const clamped = (value) => clamp(Math.floor(value), 0, peak);
  for (let i = 0; i < samples.length; i += 3) {
    const [y, cb, cr] = [samples[i], samples[i + 1] - half, samples[i + 2] - half];
    samples[i] = clamped(y + (1402 * cr + 500) / 1000);
    samples[i + 1] = clamped(y + (293500 - 202008 * cb - 419198 * cr) / 587000);
    samples[i + 2] = clamped(y + (1772 * cb + 500) / 1000);
  }
}

/** @param {Raster} raster Its samples become the result's. */
export function asSigned({ samples, peak }) {
  for (let i = 0; i < samples.length; i++) samples[i] -= (peak + 1) >> 1;
  return samples instanceof Uint16Array ? new Int16Array(samples.buffer) : new Int8Array(samples.buffer);
}
