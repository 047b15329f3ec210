/** A picture's header, and the sections of a layer's body. */

import { crc16 } from "./checksums.js";
import { unknown } from "./errors.js";
import { Cursor, hex } from "./fields.js";

/** @import { Bytes } from "./fields.js" */
/** @typedef {ReturnType<typeof readHeader>} Header */
/** @typedef {{ scale: number, stream: Bytes }} AlphaSection */

export const MAX_SCALE = 31;
const LONGEST_SIDE = 2 ** 31 - 1;
const SCHEMES = ["", "trellis", "lbg", "pyramid", "twolayer", "adaptive", "ecvq", "tsvq", "palette"];
const Flag = { RESIDUAL: 1, MAX_ERROR: 2, SPAN: 4, TRAILING: 8, GREY: 16, OPAQUE: 32, PEAK: 64, STRETCH: 128 };
const FLAG_COUNT = 8;

/** @param {Cursor} cursor At the scheme field of a header that starts its data. */
export function readHeader(cursor) {
  const code = cursor.varint();
  const scheme = code % 16 ? (SCHEMES[code % 16] ?? `number ${code % 16}`) : cursor.name();
  const width = cursor.within(1, LONGEST_SIDE, "width");
  const height = cursor.within(1, LONGEST_SIDE, "height");
  const samples = cursor.unsigned(1);
  const [depth, channels] = [(samples & 15) + 1, ((samples >> 4) & 3) + 1];
  const flags = readFlags(cursor, FLAG_COUNT, "the file");
  const scales = readPlan(cursor);
  if (flags & Flag.MAX_ERROR) cursor.within(0, 65535, "max error");
  const [first, span] = flags & Flag.SPAN ? [cursor.unsigned(2), cursor.unsigned(2)] : [0, undefined];
  const trailingChunks = flags & Flag.TRAILING ? cursor.varint() : 0;
  const peak = flags & Flag.PEAK ? cursor.within(2 ** (depth - 1), 2 ** depth - 1, "peak") : 2 ** depth - 1;
  const [multiplier, divisor, bias] = [1, 1, 0].map((least) =>
    flags & Flag.STRETCH ? cursor.within(least, 65535, "stretch") : least,
  );
  const codebook = samples & 128 ? hex(cursor.take(8)) : null;
  cursor.check(crc16(cursor.passed), 2);

  const [isWide, hasAlpha, residual] = [Boolean(samples & 64), channels % 2 === 0, flags & Flag.RESIDUAL];
  if (
    code < 16 ||
    span === 0 ||
    (depth > 8 && !isWide) ||
    (residual && scales.at(-1) !== 0) ||
    (flags & Flag.GREY && channels < 3) ||
    (flags & Flag.OPAQUE && !hasAlpha)
  ) {
    throw cursor.damaged("its fields contradict each other");
  }
  return {
    scheme,
    schemeVersion: Math.floor(code / 16),
    width,
    height,
    channels,
    codedChannels: channels < 3 || flags & Flag.GREY ? 1 : 3,
    codesAlpha: hasAlpha && !(flags & Flag.OPAQUE),
    isWide,
    peak,
    levels: { first, span: span ?? peak, multiplier, divisor, bias },
    scales,
    /** All but the residual layer. */
    schemeLayers: scales.length - residual,
    trailingChunks,
    codebook,
  };
}

/**
 * @param {Cursor} cursor
 * @param {number} known How many flags there are.
 * @param {string} owner
 */
export function readFlags(cursor, known, owner) {
  const flags = cursor.bits();
  if (flags >> BigInt(known)) throw unknown(`${owner} sets flag ${flags.toString(2).length - 1}`);
  return Number(flags);
}

/** @param {Cursor} cursor */
function readPlan(cursor) {
  const digits = [...cursor.bits().toString(2)];
  let zeros = digits.filter((digit) => digit === "0").length;
  if (digits[0] === "0" || zeros > MAX_SCALE) throw cursor.damaged("its plan of layers is out of range");
  return digits.flatMap((digit) => (digit === "1" ? [zeros] : (zeros--, [])));
}

/**
 * @param {Header} header
 * @param {Bytes} layer
 * @returns {{ alpha: AlphaSection | null, colour: Bytes }}
 */
export function sectionsOf(header, layer) {
  const body = new Cursor(layer, "a layer");
  const section = new Cursor(header.codesAlpha ? body.counted() : body.take(0), "the alpha of a layer");
  const alpha = section.left ? { scale: section.within(0, MAX_SCALE, "scale"), stream: section.rest() } : null;
  return { alpha, colour: body.rest() };
}
