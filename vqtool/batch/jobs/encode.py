"""An ordinary image to a `.vqz`."""

from dataclasses import dataclass, replace
from pathlib import Path

from vqtool.batch.outcomes import Product
from vqtool.batch.plan import Existing, Task
from vqtool.codec.codebooks.lookup import Places
from vqtool.codec.decoding.details import coded_with
from vqtool.codec.encoding.encode import encode_picture
from vqtool.codec.settings import DecodeSettings, EncodeSettings, ReadSettings
from vqtool.codec.sources import load_picture
from vqtool.formats import vqz
from vqtool.images import signatures


@dataclass(frozen=True)
class EncodeJob:
    settings: EncodeSettings
    reading: ReadSettings
    measure: bool
    """Whether anybody will see the PSNR, which may cost a decode."""

    def __call__(self, task: Task, threads: int) -> Product:
        source = task.read() if task.is_stream else Path(task.input)
        places = Places(self.settings.codebook)
        picture = load_picture(source, self.reading, places)
        encoded = encode_picture(picture, replace(self.settings, threads=threads), measure=self.measure)
        if task.existing is Existing.REFRESH and task.output and task.top:
            from vqtool.batch.jobs.renderings import refuse_rendering

            decoding = DecodeSettings(max_pixels=self.reading.max_pixels, threads=threads)
            refuse_rendering(picture, task.input, encoded.data, task.output, places, decoding)
        height, width, _ = picture.samples.shape
        facts = {
            "input_bytes": task.input_bytes,
            "bytes": len(encoded.data),
            "bpp": 8 * len(encoded.data) / (width * height),
            "coded_with": coded_with(vqz.parse(encoded.data)),
        }
        if encoded.ssimulacra2 is not None:
            facts["ssimulacra2"] = encoded.ssimulacra2
        warnings = encoded.warnings
        if self.settings.max_error == 0 and len(encoded.data) > task.input_bytes and _is_jpeg(task):
            warnings += (
                "a JPEG's samples take more room than its file: --reversible shrinks the file itself",
            )
        return Product(encoded.data, {**facts, "psnr": encoded.psnr} if self.measure else facts, warnings)


def _is_jpeg(task: Task) -> bool:
    with task.opened() as file:
        return signatures.format_of(file.read(signatures.HEAD_BYTES)) == "jpeg"
