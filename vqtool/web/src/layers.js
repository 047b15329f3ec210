/** A picture's layers to samples: the scheme's, then the residual layer and alpha. */

import { damaged } from "./errors.js";
import { sectionsOf } from "./header.js";
import { decodePalette } from "./palette.js";
import { schemeLayersFor } from "./plan.js";
import { atScale, enlarged, reduced } from "./rasters.js";
import { merged } from "./samples.js";

/** @import { Core } from "./core.js" */
/** @import { Header } from "./header.js" */
/** @import { Model } from "./models.js" */
/** @import { Raster } from "./rasters.js" */
/** @import { Job } from "./worker.js" */
/** @typedef {{ colour: Raster, levels: Header["levels"] }} Reference A frame's coded values at full size. */

export class Layers {
  #core;
  #header;
  #model;
  #sections;
  #geometry;
  #reference;
  /** @type {Raster | undefined} */
  #full;

  /**
   * @param {Core} core
   * @param {Job} job
   * @param {Model | null} model
   * @param {Raster | null} reference The scheme's, or else the exact stream's.
   */
  constructor(core, { header, layers }, model, reference) {
    this.#core = core;
    this.#header = header;
    this.#model = model;
    this.#sections = layers.map((layer) => sectionsOf(header, layer));
    const { width, height, codedChannels, levels } = header;
    this.#geometry = { width, height, channels: codedChannels, peak: levels.span };
    this.#reference = reference;
  }

  /**
   * @param {number} scale
   * @param {boolean} hasExtraBand
   */
  samples(scale, hasExtraBand) {
    const header = this.#header;
    const count = schemeLayersFor(header, this.#sections.length, scale);
    if (count) return merged(header, this.#base(count, scale), this.#alpha(scale));
    return reduced(merged(header, this.#colour(), this.#alpha(0)), scale, header.codesAlpha && !hasExtraBand);
  }

  /** @returns {Reference} With samples of its own. */
  reference() {
    const colour = this.#colour();
    return { colour: { ...colour, samples: colour.samples.slice() }, levels: this.#header.levels };
  }

  /** The coded values at full size. */
  #colour() {
    if (this.#full) return this.#full;
    const own = Math.min(this.#sections.length, this.#header.schemeLayers);
    const base = own ? this.#base(own, 0) : null;
    const residual = this.#sections.at(own);
    const known = { base, reference: base ? null : this.#reference };
    this.#full = residual ? this.#core.exact(residual.colour, this.#geometry, known) : /** @type {Raster} */ (base);
    return this.#full;
  }

  /**
   * @param {number} count
   * @param {number} scale
   */
  #base(count, scale) {
    const { scheme, scales } = this.#header;
    const layers = this.#sections.slice(0, count).map(({ colour }, i) => ({ stream: colour, scale: scales[i] }));
    const [core, model, geometry, reference] = [this.#core, this.#model, this.#geometry, this.#reference];
    if (scheme === "palette") return decodePalette(core, model, geometry, layers[count - 1], scale, reference);
    return core.trellis(/** @type {Model} */ (model).trellis, geometry, layers, scale, reference);
  }

  /** @param {number} scale */
  #alpha(scale) {
    if (!this.#header.codesAlpha) return null;
    const sections = this.#sections.flatMap(({ alpha }) => alpha ?? []);
    const section = sections.find((each) => each.scale <= scale) ?? sections.at(-1);
    if (!section) throw damaged("its layers hold no alpha");
    const full = { ...this.#geometry, channels: 1, peak: this.#header.peak };
    const alpha = this.#core.exact(section.stream, atScale(full, section.scale));
    if (section.scale > scale) return enlarged(alpha, full, section.scale, scale);
    return reduced(alpha, scale - section.scale, false);
  }
}
