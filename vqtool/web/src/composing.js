/** A picture's reference, put together from a codebook's templates. */

import { readPlacements, UNIT_GAIN } from "./placements.js";
import { blank, clamp, tableOf } from "./rasters.js";
import { levelOf } from "./samples.js";

/** @import { Header } from "./header.js" */
/** @import { Placement } from "./placements.js" */
/** @import { Raster } from "./rasters.js" */
/** @import { Templates } from "./templates.js" */

/** The filter's taps start one sample before a place, and add up to 2^10. */
const [TAPS, BEFORE, ONE] = [4, 1, 1024];

/** @param {number} f Eighths of a pixel. */
const weightsOf = (f) => [
  -(f ** 3) + 16 * f ** 2 - 64 * f,
  3 * f ** 3 - 40 * f ** 2 + ONE,
  -3 * f ** 3 + 32 * f ** 2 + 64 * f,
  f ** 3 - 8 * f ** 2,
];

/**
 * @param {Templates} templates
 * @param {Uint8Array} chunk
 * @param {Header} header
 */
export async function composed(templates, chunk, { width, height, codedChannels, peak, levels }) {
  const reference = blank({ width, height, channels: codedChannels, peak: levels.span });
  const coded = tableOf(peak, (sample) => levelOf(levels, sample));
  for (const placement of readPlacements(chunk, reference, templates.list)) {
    const { box, dx, dy } = placement;
    const template = templates.list[placement.template];
    const columns = places(box.x + dx, box.width, template.width);
    const rows = places(box.y + dy, box.height, template.height);
    const part = await templates.part(template, columns.first, rows.first, columns.length, rows.length);
    for (let channel = 0; channel < codedChannels; channel++) {
      paint(reference, channel, placement, part, columns.within, rows.within, coded);
    }
  }
  return reference;
}

/**
 * The run of a template's rows or columns that the taps read, and each tap's place within that run.
 * @param {number} start
 * @param {number} count
 * @param {number} side
 */
function places(start, count, side) {
  const all = new Int32Array(count + TAPS - 1).map((_, i) => clamp(start - BEFORE + i, 0, side - 1));
  return { first: all[0], length: all[all.length - 1] - all[0] + 1, within: all.map((place) => place - all[0]) };
}

/**
 * @param {Raster} reference
 * @param {number} channel
 * @param {Placement} placement
 * @param {Raster} part
 * @param {Int32Array} columns
 * @param {Int32Array} rows
 * @param {Uint16Array} coded The coded value of each sample.
 */
function paint(reference, channel, { box, fx, fy, tones }, part, columns, rows, coded) {
  const { samples, channels } = part;
  const own = channels === reference.channels ? channel : channels >> 1;
  const { gain, offset } = tones[channel];
  const [across, down] = [weightsOf(fx), weightsOf(fy)];
  const line = new Float64Array(columns.length);
  for (let y = 0; y < box.height; y++) {
    line.fill(0);
    for (let tap = 0; tap < TAPS; tap++) {
      const [weight, start] = [down[tap], rows[y + tap] * part.width * channels + own];
      for (let x = 0; weight && x < line.length; x++) line[x] += weight * samples[start + columns[x] * channels];
    }
    let to = ((box.y + y) * reference.width + box.x) * reference.channels + channel;
    for (let x = 0; x < box.width; x++, to += reference.channels) {
      const sum = across[0] * line[x] + across[1] * line[x + 1] + across[2] * line[x + 2] + across[3] * line[x + 3];
      const sample = Math.floor((Math.floor(sum / ONE ** 2 + 0.5) * gain) / UNIT_GAIN + 0.5) + offset;
      reference.samples[to] = coded[clamp(sample, 0, coded.length - 1)];
    }
  }
}
