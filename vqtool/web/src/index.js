/** vqtool's decoder for browsers. ../dist/vqz.d.ts is its interface. The workers load this same module. */

import { VqzImage } from "./element.js";
import { VqzError } from "./errors.js";
import { open } from "./file.js";
import { WORKER_NAME } from "./pool.js";
import { serve } from "./worker.js";

/** @type {typeof import("../dist/vqz.js").decode} */
async function decode(source, options) {
  return (await open(source, options)).decode(options);
}

export { decode, open, VqzError, VqzImage };

if (globalThis.customElements) {
  if (!customElements.get("vqz-img")) customElements.define("vqz-img", VqzImage);
} else if (globalThis.self?.name === WORKER_NAME) {
  serve();
}
