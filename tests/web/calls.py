"""The module's functions, called from Python."""

import base64

import numpy as np

DECODE = """async ([source, options]) => {
    try {
        const { samples, icc, ...rest } = await vqz.decode(source, options);
        const bytes = new Uint8Array(samples.buffer, samples.byteOffset, samples.byteLength);
        const text = btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
        return { ...rest, text, type: samples.constructor.name, icc: icc && [...icc] };
    } catch (error) {
        if (error instanceof vqz.VqzError) return { kind: error.kind, message: error.message };
        throw error;
    }
}"""


class Refused(Exception):
    def __init__(self, kind, message):
        super().__init__(message)
        self.kind = kind


def decode_picture(page, address, **options):
    result = page.evaluate(DECODE, [address, options])
    if "kind" in result:
        raise Refused(**result)
    samples = np.frombuffer(base64.b64decode(result["text"]), result["type"].removesuffix("Array").lower())
    return {**result, "samples": samples.reshape(result["height"], result["width"], result["channels"])}


def decode(page, address, **options):
    return decode_picture(page, address, **options)["samples"]


def refusal(page, address, **options):
    """Its kind and its message, or None if the file decodes."""
    try:
        decode(page, address, **options)
    except Refused as error:
        return error.kind, str(error)
    return None
