/** A worker's codebooks, checked and laid out for the core. */

import { damaged, unknown } from "./errors.js";
import { VERSIONS } from "./plan.js";
import { TEMPLATE_TABLES, Templates } from "./templates.js";
import { readCodebook } from "./vqb.js";

/** @import { Core } from "./core.js" */
/** @import { Header } from "./header.js" */
/** @typedef {{ trellis: number, version: number, templates: () => Templates }} Model */

const MOST_MODELS = 8;

/** @type {Map<string | null, Model>} By id, the oldest first. */
const models = new Map();

/**
 * @param {Core} core
 * @param {Header} header
 * @param {Blob} file It states the header's id.
 */
export async function loadModel(core, header, file) {
  const model = models.get(header.codebook) ?? (await readModel(core, file));
  models.set(header.codebook, model);
  if (models.size > MOST_MODELS) {
    const [[id, oldest]] = models;
    core.freeTrellis(oldest.trellis);
    models.delete(id);
  }
  if (header.schemeLayers && header.scheme === "trellis" && model.version !== header.schemeVersion) {
    throw damaged("its codebook is for another version of trellis");
  }
  return model;
}

/**
 * @param {Core} core
 * @param {Blob} file
 * @returns {Promise<Model>}
 */
async function readModel(core, file) {
  const { scheme, version, tables } = await readCodebook(new Uint8Array(await file.arrayBuffer()));
  if (scheme !== "trellis") throw damaged(`its codebook is for ${scheme}`);
  if (!(version >= 1 && version <= Number(VERSIONS.get(scheme)))) {
    throw unknown(`the codebook is for trellis version ${version}`);
  }
  const own = tables.filter(({ name }) => !TEMPLATE_TABLES.includes(name));
  const trellis = core.loadTrellis(own, version);
  /** @type {Templates | undefined} */
  let templates;
  return { trellis, version, templates: () => (templates ??= new Templates(core, trellis, tables)) };
}
