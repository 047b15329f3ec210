/** Finds the .vqb that a picture names. A worker opens and checks it. */

import { Chunk } from "./chunks.js";
import { damaged, VqzError } from "./errors.js";
import { ascii, hex } from "./fields.js";

/** @import { Coded } from "./container.js" */

/** @type {Map<string, Promise<Blob | null>>} By address. Null where there is no such codebook. */
const fetched = new Map();

/** @param {Uint8Array} file */
const statedId = (file) => (ascii(file.subarray(0, 3)) === "VQB" ? hex(file.subarray(4, 12)) : null);

/**
 * The folders to look in, in order.
 * @param {string | URL | undefined} given
 * @param {URL | null} file
 */
export function codebookFolders(given, file) {
  const folders = given ? [new URL(`${given}`.replace(/\/?$/, "/"), document.baseURI).href] : [];
  folders.push(new URL(".", import.meta.url).href);
  for (let up = "./"; file?.protocol.startsWith("http"); up += "../") {
    const folder = new URL(up, file);
    folders.push(folder.href);
    if (folder.pathname === "/") break;
  }
  return [...new Set(folders)];
}

/**
 * @param {Coded} coded
 * @param {string[]} folders
 * @returns {Promise<Blob | null>} Null if the picture needs none.
 */
export async function findCodebook({ header, chunks }, folders) {
  const id = header.codebook;
  if (!id || !(header.schemeLayers || chunks.used.has(Chunk.PLACEMENTS))) return null;
  const embedded = chunks.used.get(Chunk.CODEBOOK);
  if (embedded) {
    if (statedId(embedded) !== id) throw damaged(`it names codebook ${id}, but embeds another`);
    return new Blob([embedded]);
  }
  for (const folder of folders) {
    const address = `${folder}${id}.vqb`;
    if (!fetched.has(address)) fetched.set(address, fetchCodebook(address, id));
    const found = await fetched.get(address);
    if (found) return found;
  }
  for (const folder of folders) fetched.delete(`${folder}${id}.vqb`); // so that a later picture tries again
  throw new VqzError("codebook", `it needs codebook ${id}, which was not found: put ${id}.vqb in ${folders[0]}`);
}

/**
 * Many servers answer every address with some page, so the answer must name the id.
 * @param {string} address
 * @param {string} id
 */
async function fetchCodebook(address, id) {
  try {
    const file = await (await fetch(address)).blob();
    return statedId(new Uint8Array(await file.slice(0, 12).arrayBuffer())) === id ? file : null;
  } catch {
    return null;
  }
}
