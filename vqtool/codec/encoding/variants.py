"""The pairs of a codebook and a reference that a picture is tried with."""

from dataclasses import replace

import numpy as np

from vqtool.codec.codebooks import models
from vqtool.codec.encoding.original import Original
from vqtool.formats.header import Levels
from vqtool.formats.vqb import Codebook


def variants_of(original: Original) -> list[Original]:
    """The likeliest to win come first. The last has no reference, and nothing of a codebook that remembers.

    So a picture that is unlike such a codebook's collection is no larger for it, and does not need it.
    """
    choice, codebook = original.choice, original.choice.codebook
    choices, recalled = [choice], None
    if codebook and codebook.remembers:
        from vqtool.codec.templates.recall import recall

        levels = Levels(original.depth.peak)
        recalled = recall(
            original.raster(levels), original.header(levels), codebook, original.settings.threads
        )
        built_in = models.choose(replace(original.settings, codebook=None, tune=choice.tune)).codebook
        choices = [] if built_in and _has_tables_of(codebook, built_in) else choices
        choices.append(choice._replace(codebook=built_in))
    pairs = [(choices[0], original.reference), (choice, recalled)]
    return [original.variant(*pair) for pair in pairs if pair[1]] + [
        original.variant(each, None) for each in choices
    ]


def _has_tables_of(codebook: Codebook, other: Codebook) -> bool:
    own = codebook.tables
    return all(name in own and np.array_equal(own[name], table) for name, table in other.tables.items())
