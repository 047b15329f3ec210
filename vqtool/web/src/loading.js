/** Brings one picture up to the detail that its size needs, and paints each layer that arrives on the way. */

import { faultWithin, layersToShow, scaleToShow } from "./plan.js";

/** @import { RenderOptions } from "../dist/vqz.js" */
/** @import { Coded } from "./container.js" */
/** @import { OpenFile } from "./file.js" */
/** @typedef {{ layers: number, scale: number }} Detail */

/**
 * @typedef {object} View
 * @property {number} scale The one that its size on screen needs.
 * @property {Detail | null} shown
 * @property {(png: Blob, detail: Detail, warnings: string[]) => Promise<void>} show
 * @property {RenderOptions["range"]} range
 */

/**
 * Fetching never waits for painting: whatever has arrived when a paint ends is the next one.
 * @param {OpenFile} file
 * @param {number} frame
 * @param {Coded} coded
 * @param {View} view
 * @param {AbortSignal} signal
 * @throws A cut or damage too, after painting the layers before it.
 */
export async function load(file, frame, coded, view, signal) {
  let { shown } = view;
  const wanted = () => layersToShow(coded, view.scale);
  const paintLatest = async () => {
    const layers = Math.min(coded.layers.length, wanted());
    if (!layers) return false;
    const detail = { layers, scale: scaleToShow(coded.header, layers, view.scale) };
    if (shown && (layers - shown.layers || shown.scale - detail.scale) <= 0) return false;
    const request = { layers: coded.layers.slice(0, layers), scale: detail.scale, range: view.range };
    const { png, warnings } = await file.run(frame, coded, { ...request, wants: "png" }, signal);
    await view.show(/** @type {Blob} */ (png), detail, warnings);
    shown = detail;
    return true;
  };

  let [isPainting, hasFailed] = [false, false];
  let painting = Promise.resolve();
  const paint = () => {
    if (isPainting) return;
    isPainting = true; // and it stays so after a failure, which ends the fetching too
    painting = (async () => {
      await new Promise((resolve) => setTimeout(resolve)); // layers that came together are painted once
      while (await paintLatest());
      isPainting = false;
    })();
    painting.catch(() => (hasFailed = true));
  };

  try {
    while (!hasFailed && (await file.advance(coded, wanted(), signal))) paint();
  } finally {
    file.rest();
    paint();
    await painting;
  }
  const fault = faultWithin(coded, wanted());
  if (fault) throw fault;
}
