/** Which schemes can be decoded, and which of a picture's layers a size needs. */

import { damaged, unknown, VqzError } from "./errors.js";
import { sectionsOf } from "./header.js";

/** @import { Coded } from "./container.js" */
/** @import { Header } from "./header.js" */

/** The last version of each scheme that the core decodes. */
export const VERSIONS = new Map([
  ["trellis", 2],
  ["palette", 1],
]);

/** @param {Header} header */
export function checkScheme({ scheme, schemeVersion, schemeLayers, codebook }) {
  if (!schemeLayers) return;
  const last = VERSIONS.get(scheme);
  if (!last) {
    throw new VqzError(
      "unsupported",
      `it needs the scheme '${scheme}', and browsers read only trellis, palette and exact files`,
    );
  }
  if (schemeVersion > last) throw unknown(`the file needs ${scheme} version ${schemeVersion}`);
  if (scheme === "trellis" && !codebook) throw damaged("it names no codebook");
}

/**
 * How many of the first `count` layers the scheme decodes a reduced picture from.
 * @param {Header} header
 * @param {number} count
 * @param {number} scale
 * @returns {number} 0 if the picture is made from the full-size one.
 */
export function schemeLayersFor(header, count, scale) {
  const scales = header.scales.slice(0, Math.min(count, header.schemeLayers));
  if (!scale || !scales.length) return 0;
  if (header.scheme === "palette") return scale <= scales[scales.length - 1] ? scales.length : 0;
  return scales.lastIndexOf(scale) + 1;
}

/**
 * From `least` layers, on to the one whose alpha is fine enough. Only a layer that has been read tells that.
 * @param {Coded} coded
 * @param {number} least
 * @param {number} most
 * @param {number} scale
 */
function withAlpha({ header, layers }, least, most, scale) {
  if (!header.codesAlpha) return least;
  const found = layers.findIndex((layer) => (sectionsOf(header, layer).alpha?.scale ?? Infinity) <= scale);
  return Math.min(Math.max(least, found < 0 ? layers.length + 1 : found + 1), most);
}

/**
 * How many layers give the same picture at `scale` as the first `count` do. It may rise as they are read.
 * @param {Coded} coded
 * @param {number} count
 * @param {number} scale
 */
export function layersFor(coded, count, scale) {
  return withAlpha(coded, schemeLayersFor(coded.header, count, scale) || count, count, scale);
}

/**
 * How many layers give a picture that is sharp at `scale`. It may rise as they are read.
 * @param {Coded} coded
 * @param {number} scale
 */
export function layersToShow(coded, scale) {
  const { scales } = coded.header;
  const least = (scale && scales.findIndex((own) => own <= scale) + 1) || scales.length;
  return withAlpha(coded, least, scales.length, scale);
}

/**
 * The cheapest scale at which the first `count` layers show all that they hold, or all that `scale` can.
 * @param {Header} header
 * @param {number} count
 * @param {number} scale
 */
export function scaleToShow(header, count, scale) {
  const own = header.scales[count - 1];
  if (count === header.scales.length && scale === 0) return 0;
  return own === 0 || (own < scale && schemeLayersFor(header, count, scale)) ? scale : own;
}

/**
 * The cut or damage that was met, if it bears on the first `count` layers. All of them stand for the whole file.
 * @param {Coded} coded
 * @param {number} count
 */
export function faultWithin({ header, layers, fault }, count) {
  return layers.length < count || count === header.scales.length ? fault : null;
}
