/** The scheme `palette`: a table of colours, an index for each pixel, and regions that `trellis` codes. */

import { Cursor } from "./fields.js";
import { atScale, blank, enlarged } from "./rasters.js";

/** @import { Core } from "./core.js" */
/** @import { Bytes } from "./fields.js" */
/** @import { Model } from "./models.js" */
/** @import { Geometry, Raster } from "./rasters.js" */

const [MOST_COLOURS, MOST_REGIONS, MOST_LAYERS, MOST_OVERLAP] = [4096, 1024, 32, 3];

/**
 * @param {Core} core
 * @param {Model | null} model
 * @param {Geometry} geometry
 * @param {{ stream: Bytes, scale: number }} layer The last one.
 * @param {number} scale At most the layer's.
 * @param {Raster | null} reference
 */
export function decodePalette(core, model, geometry, layer, scale, reference) {
  const cursor = new Cursor(layer.stream, "a layer");
  const sheet = decodeSheet(core, model, atScale(geometry, layer.scale), cursor, layer.scale ? null : reference);
  return enlarged(sheet, geometry, layer.scale, scale);
}

/**
 * @param {Core} core
 * @param {Model | null} model
 * @param {Geometry} geometry
 * @param {Cursor} cursor
 * @param {Raster | null} reference
 */
function decodeSheet(core, model, geometry, cursor, reference) {
  const count = cursor.within(0, MOST_COLOURS, "number of colours");
  if (!count) return core.exact(cursor.rest(), geometry, { reference });
  const colours = core.exact(cursor.counted(), { ...geometry, width: count, height: 1 });
  const length = cursor.within(0, MOST_REGIONS, "number of regions");
  const regions = Array.from({ length }, () => readRegion(cursor, geometry, model));
  const area = regions.reduce((sum, { box }) => sum + box.width * box.height, 0);
  if (area > MOST_OVERLAP * geometry.width * geometry.height) throw cursor.damaged("its regions are too large");

  const table = blank({ ...colours, width: count + length + (reference ? 1 : 0) });
  table.samples.set(colours.samples);
  const indices = core.exact(cursor.rest(), { ...geometry, channels: 1, peak: Math.max(table.width - 1, 1) });
  const sheet = core.paint(geometry, indices, table);
  regions.forEach(({ x, y, box, layers, trellis }, i) =>
    fill(sheet, indices, count + i, x, y, core.trellis(trellis, box, layers, 0)),
  );
  if (reference) fill(sheet, indices, count + length, 0, 0, reference);
  return sheet;
}

/**
 * @param {Cursor} cursor
 * @param {Geometry} sheet
 * @param {Model | null} model
 */
function readRegion(cursor, sheet, model) {
  if (!model) throw cursor.damaged("it has regions, and the header names no codebook for them");
  const [x, y] = [sheet.width, sheet.height].map((side) => cursor.within(0, side - 1, "region"));
  const [width, height] = [sheet.width - x, sheet.height - y].map((room) => cursor.within(1, room, "region"));
  cursor.within(model.version, model.version, "region's version");
  const length = cursor.within(1, MOST_LAYERS, "number of layers");
  const layers = Array.from({ length }, (_, i) => ({ stream: cursor.counted(), scale: length - 1 - i }));
  return { x, y, box: { ...sheet, width, height }, layers, trellis: model.trellis };
}

/**
 * Gives the pixels that have this index their colours from a region.
 * @param {Raster} sheet
 * @param {Raster} indices
 * @param {number} index
 * @param {number} left
 * @param {number} top
 * @param {Raster} region
 */
function fill(sheet, indices, index, left, top, { width, height, channels, samples }) {
  for (let y = 0, from = 0; y < height; y++) {
    for (let at = (top + y) * sheet.width + left, end = at + width; at < end; at++, from += channels) {
      if (indices.samples[at] !== index) continue;
      for (let c = 0; c < channels; c++) sheet.samples[at * channels + c] = samples[from + c];
    }
  }
}
