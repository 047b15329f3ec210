/** Pictures in memory, and the resampling of docs/format.md. */

/** @typedef {{ width: number, height: number, channels: number, peak: number }} Geometry */
/** @typedef {Geometry & { samples: Uint8Array<ArrayBuffer> | Uint16Array<ArrayBuffer> }} Raster */

/**
 * @param {Geometry} geometry
 * @returns {Raster}
 */
export function blank({ width, height, channels, peak }, isWide = peak > 255) {
  return { width, height, channels, peak, samples: new (isWide ? Uint16Array : Uint8Array)(width * height * channels) };
}

/**
 * @param {Geometry} geometry
 * @param {number} scale
 * @returns {Geometry}
 */
export function atScale({ width, height, channels, peak }, scale) {
  return { width: Math.ceil(width / 2 ** scale), height: Math.ceil(height / 2 ** scale), channels, peak };
}

/**
 * Doubles a picture of the scale `from`, once for each scale down to `to`.
 * @param {Raster} raster
 * @param {Geometry} full The picture at scale 0.
 * @param {number} from
 * @param {number} to
 */
export function enlarged(raster, full, from, to) {
  for (let scale = from - 1; scale >= to; scale--) raster = doubled(raster, blank(atScale(full, scale)));
  return raster;
}

/**
 * @param {number} value
 * @param {number} low
 * @param {number} high
 */
export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/**
 * @param {number} at
 * @param {number} length
 */
const further = (at, length) => clamp((at >> 1) + 2 * (at & 1) - 1, 0, length - 1);

/**
 * @param {Raster} small
 * @param {Raster} large
 */
function doubled({ width, height, channels, samples }, large) {
  for (let y = 0, to = 0; y < large.height; y++) {
    const [near, far] = [(y >> 1) * width * channels, further(y, height) * width * channels];
    for (let x = 0; x < large.width; x++) {
      let own = (x >> 1) * channels;
      let other = further(x, width) * channels;
      for (let c = 0; c < channels; c++, own++, other++) {
        const sides = samples[near + other] + samples[far + own];
        large.samples[to++] = (9 * samples[near + own] + 3 * sides + samples[far + other] + 8) >> 4;
      }
    }
  }
  return large;
}

/**
 * Block means of side 2^`scale`.
 * @param {Raster} raster
 * @param {number} scale
 * @param {boolean} isWeighted Whether the last channel is alpha, so that what it hides tints nothing.
 */
export function reduced(raster, scale, isWeighted) {
  if (!scale) return raster;
  const { width, height, channels, samples } = raster;
  const small = blank(atScale(raster, scale), samples instanceof Uint16Array);
  const [side, last] = [2 ** scale, channels - 1];
  const sums = new Float64Array(small.width * channels);
  for (let top = 0, from = 0, to = 0; top < height; top += side) {
    const rows = Math.min(side, height - top);
    sums.fill(0);
    for (let y = 0; y < rows; y++) {
      for (let x = 0; x < width; x++, from += channels) {
        const block = (x >>> scale) * channels;
        const weight = isWeighted ? samples[from + last] : 1;
        for (let c = 0; c < last; c++) sums[block + c] += samples[from + c] * weight;
        sums[block + last] += samples[from + last];
      }
    }
    for (let x = 0; x < small.width; x++) {
      const area = rows * Math.min(side, width - x * side);
      for (let c = 0; c < channels; c++) {
        const total = isWeighted && c < last ? sums[x * channels + last] : area;
        small.samples[to++] = total && (sums[x * channels + c] + Math.floor(total / 2)) / total;
      }
    }
  }
  return small;
}

/**
 * @param {number} peak
 * @param {(value: number) => number} convert
 */
export const tableOf = (peak, convert) => new Uint16Array(peak + 1).map((_, value) => convert(value));
