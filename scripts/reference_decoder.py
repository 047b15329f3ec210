"""Decodes a `.vqz` with the second decoder, in `scripts/reference/`.

    python scripts/reference_decoder.py IN.vqz OUT.ppm [--layers N] [--reduce K]

It writes a PGM for grey, a PPM for colour and a PAM where there is alpha, each with the picture's peak as
its maxval. Netpbm has no signed samples, so those are written from 0 up.
A stack's frames follow each other in that file. Of a file that is kept, it writes the original.
"""

import argparse
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))  # a script's path lacks the checkout

from scripts.reference import kept, stack
from scripts.reference.conventions import Invalid
from scripts.reference.decoding import decode
from scripts.reference.samples import Picture


def to_netpbm(picture: Picture) -> bytes:
    height, columns, channels = picture.samples.shape
    if channels % 2:
        head = f"{'P5' if channels == 1 else 'P6'}\n{columns} {height}\n{picture.peak}\n"
    else:
        head = f"P7\nWIDTH {columns}\nHEIGHT {height}\nDEPTH {channels}\nMAXVAL {picture.peak}\n"
        head += f"TUPLTYPE {'GRAYSCALE' if channels == 2 else 'RGB'}_ALPHA\nENDHDR\n"
    samples = picture.samples + picture.is_signed * ((picture.peak + 1) // 2)
    return head.encode() + samples.astype(">u2" if picture.peak > 255 else "u1").tobytes()


def main() -> None:
    parser = argparse.ArgumentParser(description="Decode a .vqz file to a PGM, PPM or PAM, slowly.")
    parser.add_argument("input", type=Path)
    parser.add_argument("output", type=Path)
    parser.add_argument(
        "--layers", type=int, choices=range(1, 64), metavar="N", help="only the first N layers"
    )
    parser.add_argument("--reduce", type=int, choices=range(32), metavar="K", default=0, help="at scale K")
    given = parser.parse_args()
    try:
        data = given.input.read_bytes()
        if data.startswith(stack.SIGNATURE):
            frames = stack.decode_stack(data, given.input.parent, given.layers, given.reduce)
            given.output.write_bytes(b"".join(map(to_netpbm, frames)))
        elif data.startswith(kept.SIGNATURE):
            given.output.write_bytes(kept.restore(data))
        else:
            given.output.write_bytes(to_netpbm(decode(data, given.input.parent, given.layers, given.reduce)))
    except (Invalid, OSError) as error:
        sys.exit(f"{given.input}: {error}")


if __name__ == "__main__":
    main()
