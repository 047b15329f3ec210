/** How large a picture may be. These keep every size in the core within WebAssembly's 32 bits. */

import { grouped, VqzError } from "./errors.js";

export const MAX_PIXELS = 2 ** 27;
const LONGEST_SIDE = 2 ** 16;

/**
 * @param {{ width: number, height: number }} size
 * @param {number} maxPixels The caller's own limit.
 */
export function checkSize({ width, height }, maxPixels) {
  const most = Math.min(maxPixels, MAX_PIXELS);
  const past = `the picture is ${width}×${height}, past the limit of`;
  if (width * height > most) throw new VqzError("limit", `${past} ${grouped(most)} pixels`);
  if (Math.max(width, height) > LONGEST_SIDE) throw new VqzError("limit", `${past} ${grouped(LONGEST_SIDE)} on a side`);
}
