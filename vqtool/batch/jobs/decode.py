"""A `.vqz` to an ordinary image."""

from dataclasses import dataclass, replace

from vqtool.batch.jobs.search import CodebookSearch
from vqtool.batch.outcomes import Product
from vqtool.batch.plan import Task
from vqtool.codec.decoding.decode import decode_picture
from vqtool.codec.settings import DecodeSettings
from vqtool.images.write import write_picture


@dataclass(frozen=True)
class DecodeJob:
    settings: DecodeSettings
    search: CodebookSearch
    format: str
    compact: bool = False

    def __call__(self, task: Task, threads: int) -> Product:
        data = task.read()
        picture = decode_picture(
            data, replace(self.settings, threads=threads), self.search.places(task, data)
        )
        image = write_picture(picture, self.format, compact=self.compact)
        height, width, channels = picture.samples.shape
        facts = {"bytes": len(image), "width": width, "height": height, "channels": channels}
        return Product(image, facts, picture.warnings)
