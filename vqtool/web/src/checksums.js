/** The checksums of .vqz, .vqb and PNG. A page on plain HTTP has no `crypto.subtle`, so SHA-256 is here too. */

/** Four tables of 256: what a byte adds to the CRC when 0, 1, 2 or 3 bytes follow it. */
const CRC_TABLES = new Int32Array(1024);
for (let i = 0; i < CRC_TABLES.length; i++) {
  let crc = i < 256 ? i : CRC_TABLES[i - 256];
  for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
  CRC_TABLES[i] = crc;
}

/** @param {Uint8Array} bytes */
export function crc32(bytes, before = 0) {
  const words = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  let crc = ~before;
  let at = 0;
  for (; at + 4 <= bytes.length; at += 4) {
    crc ^= words.getInt32(at, true);
    crc =
      CRC_TABLES[768 + (crc & 255)] ^
      CRC_TABLES[512 + ((crc >>> 8) & 255)] ^
      CRC_TABLES[256 + ((crc >>> 16) & 255)] ^
      CRC_TABLES[crc >>> 24];
  }
  for (; at < bytes.length; at++) crc = (crc >>> 8) ^ CRC_TABLES[(crc ^ bytes[at]) & 255];
  return ~crc >>> 0;
}

/** @param {Uint8Array} bytes */
export function crc16(bytes) {
  let crc = 0xffff;
  for (const byte of bytes) {
    crc ^= byte << 8;
    for (let bit = 0; bit < 8; bit++) crc = ((crc << 1) ^ (crc & 0x8000 ? 0x1021 : 0)) & 0xffff;
  }
  return crc;
}

const ADLER_MODULUS = 65521;
/** So many bytes keep the sums under 2^31. */
const ADLER_RUN = 3800;

/** @param {Uint8Array} bytes */
export function adler32(bytes) {
  let low = 1;
  let high = 0;
  for (let at = 0; at < bytes.length; low %= ADLER_MODULUS, high %= ADLER_MODULUS) {
    for (const end = Math.min(at + ADLER_RUN, bytes.length); at < end; at++) high += low += bytes[at];
  }
  return high * 65536 + low;
}

/**
 * SHA-256's constants: the first 32 bits of the fractions of a root of each of the first primes.
 * @param {number} count
 * @param {bigint} degree
 */
function primeRoots(count, degree) {
  /** @type {bigint[]} */
  const primes = [];
  for (let n = 2n; primes.length < count; n++) if (primes.every((prime) => n % prime)) primes.push(n);
  return Int32Array.from(primes, (prime) => {
    let root = 0n;
    for (let bit = 1n << 36n; bit; bit >>= 1n) if ((root + bit) ** degree <= prime << (32n * degree)) root += bit;
    return Number(root & 0xffffffffn);
  });
}

/**
 * @param {number} x
 * @param {number} bits
 */
const rotated = (x, bits) => (x >>> bits) | (x << (32 - bits));

/** @param {Uint8Array[]} pieces */
export function sha256(...pieces) {
  const length = pieces.reduce((sum, piece) => sum + piece.length, 0);
  const padded = new Uint8Array(Math.ceil((length + 9) / 64) * 64);
  pieces.reduce((at, piece) => (padded.set(piece, at), at + piece.length), 0);
  padded[length] = 0x80;
  const view = new DataView(padded.buffer);
  view.setBigUint64(padded.length - 8, BigInt(8 * length));

  const [state, constants, w] = [primeRoots(8, 2n), primeRoots(64, 3n), new Int32Array(64)];
  for (let block = 0; block < padded.length; block += 64) {
    for (let i = 0; i < 16; i++) w[i] = view.getInt32(block + 4 * i);
    for (let i = 16; i < 64; i++) {
      const far = rotated(w[i - 15], 7) ^ rotated(w[i - 15], 18) ^ (w[i - 15] >>> 3);
      const near = rotated(w[i - 2], 17) ^ rotated(w[i - 2], 19) ^ (w[i - 2] >>> 10);
      w[i] = w[i - 16] + far + w[i - 7] + near;
    }
    let [a, b, c, d, e, f, g, h] = state;
    for (let i = 0; i < 64; i++) {
      const choice = (e & f) ^ (~e & g);
      const first = (h + (rotated(e, 6) ^ rotated(e, 11) ^ rotated(e, 25)) + choice + constants[i] + w[i]) | 0;
      const second = (rotated(a, 2) ^ rotated(a, 13) ^ rotated(a, 22)) + ((a & b) ^ (a & c) ^ (b & c));
      ((h = g), (g = f), (f = e), (e = (d + first) | 0), (d = c), (c = b), (b = a), (a = (first + second) | 0));
    }
    [a, b, c, d, e, f, g, h].forEach((word, i) => (state[i] += word));
  }
  state.forEach((word, i) => view.setInt32(4 * i, word));
  return padded.slice(0, 32);
}
