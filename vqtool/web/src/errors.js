/** The one kind of error. Its message gives the cause, and whoever knows the file's name adds that. */

/** @import { ErrorKind } from "../dist/vqz.js" */

export class VqzError extends Error {
  /**
   * @param {ErrorKind} kind
   * @param {string} message
   */
  constructor(kind, message) {
    super(message);
    this.name = "VqzError";
    this.kind = kind;
  }
}

/** @param {string} cause */
export const damaged = (cause) => new VqzError("damaged", `the file is damaged: ${cause}`);

/** @param {string} cause */
export const unknown = (cause) => new VqzError("unsupported", `${cause}, which this decoder does not know`);

/** @param {number} number */
export const grouped = (number) => number.toLocaleString("en");
