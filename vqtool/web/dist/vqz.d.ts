// The interface of vqz.js, vqtool's decoder for browsers. Importing the module also defines <vqz-img>.

/** An address, or a file's bytes. */
export type Source = string | URL | Blob | ArrayBuffer | Uint8Array;

export interface OpenOptions {
  /** A folder that holds `<id>.vqb`. It is tried before the module's folder, the file's and those above that. */
  codebooks?: string | URL;
  /** Refuses a picture of more pixels. The default, and the most, is 134,217,728. */
  maxPixels?: number;
  signal?: AbortSignal;
}

export interface DecodeOptions {
  /** Of a stack, counting from 0. The default is 0. */
  frame?: number;
  /** Uses, and fetches, only this many layers. */
  layers?: number;
  /** Halves each side this many times, and fetches only the layers that this needs. */
  reduce?: number;
  /** Decodes the sound layers of a cut or damaged file, and tells of the fault in `warnings`. */
  partial?: boolean;
  signal?: AbortSignal;
}

export interface RenderOptions extends DecodeOptions {
  /** The samples that show as black and white. The default is "auto" for signed samples, else 0 and the peak. */
  range?: "auto" | [number, number];
}

export interface Picture {
  width: number;
  height: number;
  /** 1 to 4: grey, grey and alpha, RGB, or RGBA. Alpha is not premultiplied. */
  channels: number;
  /** The value of white and of opaque. For signed samples, the width of their range. */
  peak: number;
  /** Row after row, with each pixel's channels together. Booleans are 0 and 1. */
  samples: Uint8Array | Uint16Array | Int8Array | Int16Array;
  /** The ICC profile, which has not been applied. */
  icc: Uint8Array | null;
  warnings: string[];
}

export interface Rendering {
  /** An uncompressed PNG with the picture's colour profile, for an `<img>` or `createImageBitmap`. */
  png: Blob;
  warnings: string[];
}

/** It keeps what it has fetched, and the last frame of a stack, for the next call. */
export interface VqzFile {
  /** 1, unless it is a stack. */
  readonly frames: number;
  decode(options?: DecodeOptions): Promise<Picture>;
  render(options?: RenderOptions): Promise<Rendering>;
}

/** Fetches the start of a file. */
export function open(source: Source, options?: OpenOptions): Promise<VqzFile>;

/** The same samples as `vqtool.decode` gives. */
export function decode(source: Source, options?: OpenOptions & DecodeOptions): Promise<Picture>;

export type ErrorKind = "cut" | "damaged" | "unsupported" | "limit" | "codebook" | "network" | "argument";

/** Every failure but an abort, which rejects with its signal's reason. */
export class VqzError extends Error {
  constructor(kind: ErrorKind, message: string);
  readonly kind: ErrorKind;
}

/** `<vqz-img>`. It fires `progress` after each paint, and then `load` or `error`. */
export class VqzImage extends HTMLElement {
  src: string;
  alt: string;
  frame: number;
  /** The full size, or 0 until the header has come. */
  readonly naturalWidth: number;
  readonly naturalHeight: number;
  /** Those of the file, or 0 until the header has come. */
  readonly frames: number;
  /** How many layers are on show. */
  readonly layers: number;
  /** Whether it shows all that its size needs, or has failed. */
  readonly complete: boolean;
  readonly error: VqzError | null;
}

declare global {
  interface HTMLElementTagNameMap {
    "vqz-img": VqzImage;
  }
}
