/** Samples as an uncompressed PNG, which is the one way to have every browser apply a colour profile. */

import { adler32, crc32 } from "./checksums.js";
import { clamp, tableOf } from "./rasters.js";

/** @import { RenderOptions } from "../dist/vqz.js" */
/** @import { colourSpaceOf, meaningOf } from "./chunks.js" */
/** @import { Bytes } from "./fields.js" */
/** @import { Raster } from "./rasters.js" */

const SIGNATURE = Uint8Array.of(137, 80, 78, 71, 13, 10, 26, 10);
/** By the number of channels, less 1. */
const COLOUR_TYPES = [0, 4, 2, 6];
const BLOCK_BYTES = 65535;

/**
 * @param {Raster} raster
 * @param {ReturnType<typeof meaningOf>} meaning
 * @param {Awaited<ReturnType<typeof colourSpaceOf>>} space
 * @param {RenderOptions["range"]} range
 */
export function toPng(raster, { isSigned, hasExtraBand }, space, range = isSigned ? "auto" : undefined) {
  const { width, height, peak } = raster;
  const [channels, bits] = [raster.channels - Number(hasExtraBand), peak > 255 ? 16 : 8];
  const zero = isSigned ? (peak + 1) >> 1 : 0;
  const [black, white] = range === "auto" ? extremes(raster) : (range?.map((end) => end + zero) ?? [0, peak]);
  const header = [bigEndian(width), bigEndian(height), Uint8Array.of(bits, COLOUR_TYPES[channels - 1], 0, 0, 0)];
  const stated = [...space.png].filter(([type]) => !(type === "sRGB" && space.icc));
  const pieces = [
    SIGNATURE,
    ...chunk("IHDR", header),
    ...stated.flatMap(([type, body]) => chunk(type, [body])),
    ...(space.icc ? chunk("iCCP", [new TextEncoder().encode("ICC\0\0"), ...stored(space.icc)]) : []),
    ...chunk("IDAT", stored(rowsOf(raster, channels, bits, black, white))),
    ...chunk("IEND", []),
  ];
  return new Blob(pieces, { type: "image/png" });
}

/** @param {Raster} raster The least and the largest of its colours, or its whole range if they are equal. */
function extremes({ samples, channels, peak }) {
  let [least, largest] = [peak, 0];
  for (let c = 0; c < (channels < 3 ? 1 : 3); c++) {
    for (let i = c; i < samples.length; i += channels) {
      least = Math.min(least, samples[i]);
      largest = Math.max(largest, samples[i]);
    }
  }
  return least < largest ? [least, largest] : [0, peak];
}

/**
 * PNG's rows, each after a byte that says it has no filter.
 * @param {Raster} raster
 * @param {number} channels The first of the raster's.
 * @param {number} bits
 * @param {number} black
 * @param {number} white
 */
function rowsOf({ width, height, channels: step, peak, samples }, channels, bits, black, white) {
  const [top, sampleBytes, length] = [2 ** bits - 1, bits / 8, width * step];
  const rowBytes = 1 + width * channels * sampleBytes;
  const rows = new Uint8Array(height * rowBytes);
  if (peak === 255 && black === 0 && white === peak && channels === step) {
    for (let y = 0; y < height; y++) rows.set(samples.subarray(y * length, (y + 1) * length), y * rowBytes + 1);
    return rows;
  }
  /** @type {(low: number, high: number) => Uint16Array} */
  const scaling = (low, high) => tableOf(peak, (value) => Math.round(top * clamp((value - low) / (high - low), 0, 1)));
  const colour = scaling(black, white);
  for (let c = 0; c < channels; c++) {
    const table = channels % 2 === 0 && c === channels - 1 ? scaling(0, peak) : colour;
    for (let y = 0; y < height; y++) {
      let to = y * rowBytes + 1 + c * sampleBytes;
      for (let from = y * length + c; from < (y + 1) * length; from += step, to += channels * sampleBytes) {
        const value = table[samples[from]];
        rows[to] = value >> 8;
        rows[to + sampleBytes - 1] = value;
      }
    }
  }
  return rows;
}

/** @param {number} value */
const bigEndian = (value) => Uint8Array.of(value >>> 24, value >>> 16, value >>> 8, value);

/** @param {Bytes} data As a zlib stream of stored blocks. */
function stored(data) {
  const pieces = [Uint8Array.of(0x78, 0x01)];
  for (let at = 0; at === 0 || at < data.length; at += BLOCK_BYTES) {
    const block = data.subarray(at, at + BLOCK_BYTES);
    const [isLast, size] = [at + BLOCK_BYTES >= data.length, block.length];
    pieces.push(Uint8Array.of(Number(isLast), size, size >> 8, ~size, ~size >> 8), block);
  }
  return [...pieces, bigEndian(adler32(data))];
}

/**
 * @param {string} type
 * @param {Bytes[]} body
 */
function chunk(type, body) {
  const checked = [new TextEncoder().encode(type), ...body];
  const length = body.reduce((sum, piece) => sum + piece.length, 0);
  return [bigEndian(length), ...checked, bigEndian(checked.reduce((crc, piece) => crc32(piece, crc), 0))];
}
