/** What a worker does: a job in, and samples or a PNG out. */

import { Chunk, colourSpaceOf, meaningOf } from "./chunks.js";
import { composed } from "./composing.js";
import { Core } from "./core.js";
import { damaged, VqzError } from "./errors.js";
import { Layers } from "./layers.js";
import { loadModel } from "./models.js";
import { schemeLayersFor } from "./plan.js";
import { asSigned, seenBy, toRgb } from "./samples.js";
import { toPng } from "./screen.js";

/** @import { ErrorKind, Picture, RenderOptions } from "../dist/vqz.js" */
/** @import { Chunks } from "./chunks.js" */
/** @import { Bytes } from "./fields.js" */
/** @import { Header } from "./header.js" */
/** @import { Reference } from "./layers.js" */
/** @import { Model } from "./models.js" */

/**
 * @typedef {object} Job
 * @property {Header} header
 * @property {Bytes[]} layers
 * @property {Chunks} chunks
 * @property {Blob | null} codebook
 * @property {Reference | null} before The frame before, if this one follows it.
 * @property {number} scale
 * @property {"picture" | "png" | "reference"} wants
 * @property {RenderOptions["range"]} [range]
 */

/**
 * @typedef {object} Result
 * @property {Omit<Picture, "warnings">} [picture]
 * @property {Blob} [png]
 * @property {Reference} [reference] If it was wanted, or if a frame that follows had to be decoded whole.
 * @property {string[]} warnings
 */

/** @typedef {{ result: Result } | { kind: ErrorKind, message: string, isSound?: boolean }} Reply */

/**
 * @param {Core} core
 * @param {Job} job
 * @returns {Promise<Result>}
 */
async function perform(core, job) {
  const { header, chunks } = job;
  const meaning = meaningOf(header, chunks);
  const model = job.codebook && (await loadModel(core, header, job.codebook));
  const layers = new Layers(core, job, model, await referenceOf(job, model));
  if (job.wants === "reference") return { reference: layers.reference(), warnings: [] };

  const isWhole = job.layers.length === header.scales.length && !schemeLayersFor(header, Infinity, job.scale);
  const reference = job.before && isWhole ? layers.reference() : undefined;
  const raster = layers.samples(job.scale, meaning.hasExtraBand);
  if (meaning.isYCbCr) toRgb(raster);
  const space = await colourSpaceOf(chunks);
  const { warnings, icc } = space;
  if (job.wants === "png") return { png: toPng(raster, meaning, space, job.range), reference, warnings };
  const samples = meaning.isSigned ? asSigned(raster) : raster.samples;
  return { picture: { ...raster, samples, icc }, reference, warnings };
}

/**
 * @param {Job} job
 * @param {Model | null} model
 */
async function referenceOf({ header, chunks, before }, model) {
  const placements = chunks.get(Chunk.PLACEMENTS);
  if (!placements) return before && seenBy(before, header);
  if (!model) throw damaged("it has placements, and names no codebook for them");
  return composed(model.templates(), placements, header);
}

export function serve() {
  /** @type {Core | undefined} */
  let core;
  self.onmessage = async (/** @type {MessageEvent<{ module: WebAssembly.Module, job: Job }>} */ { data }) => {
    try {
      core ??= new Core(await WebAssembly.instantiate(data.module));
      const result = await perform(core, data.job);
      self.postMessage({ result }, { transfer: result.picture ? [result.picture.samples.buffer] : [] });
    } catch (error) {
      // Anything else is a trap or a failed allocation, after which this worker is of no more use.
      const isSound = error instanceof VqzError;
      const { kind, message } = isSound ? error : new VqzError("limit", `the decoder gave up: ${error}`);
      self.postMessage({ kind, message, isSound });
    }
  };
}
