"""A scheme learns the version of each file and codebook, and says which version a new one needs."""

import numpy as np
import pytest

import vqtool
from tests.pictures import photo
from vqtool.schemes import registry
from vqtool.schemes.base import Encoding, Layer, Scheme


class First(Scheme):
    """Stores the samples plus its codebook's one number."""

    name, summary = "shifted", "a test of versions"

    def train(self, pictures, options):
        return {"shift": np.array([3], np.uint8)}

    def load(self, tables):
        return tables["shift"]

    def encoder(self, picture, model, options):
        return lambda quality: Encoding((Layer((picture.samples + model).tobytes()),))

    def decode(self, layers, geometry, model, scale, threads):
        return np.frombuffer(layers[0].data, np.uint8).reshape(geometry.height, geometry.width, -1) - model


class Second(First):
    """Renames the table from effort 3, and stores the bytes backwards above quality 50."""

    version = 2

    def at_version(self, version):
        return First() if version == 1 else self

    def train(self, pictures, options):
        return (
            {"offset": np.array([5], np.uint8)} if options.effort == 3 else super().train(pictures, options)
        )

    def tables_version(self, tables):
        return 1 if "shift" in tables else 2

    def load(self, tables):
        return tables["offset"]

    def encoder(self, picture, model, options):
        data = (picture.samples + model).tobytes()
        return lambda quality: Encoding(
            (Layer(data[::-1] if quality > 50 else data),), version=1 + (quality > 50)
        )

    def decode(self, layers, geometry, model, scale, threads):
        return super().decode([Layer(layers[0].data[::-1])], geometry, model, scale, threads)


PICTURE = photo(20, 30)


@pytest.fixture
def install(monkeypatch):
    return lambda scheme: monkeypatch.setattr(registry, "find", lambda name: scheme)


def test_a_later_version_reads_what_the_first_wrote(install):
    install(First())
    codebook = vqtool.train([PICTURE], scheme="shifted")
    data = vqtool.encode(PICTURE, codebook=codebook, quality=90)
    install(Second())
    assert np.array_equal(vqtool.decode(data, codebook=codebook), PICTURE)


@pytest.mark.parametrize(("effort", "tables_version"), [(2, 1), (3, 2)])
@pytest.mark.parametrize(("quality", "file_version"), [(10, 1), (90, 2)])
def test_each_file_states_the_lowest_version_that_it_needs(
    install, effort, tables_version, quality, file_version
):
    install(Second())
    codebook = vqtool.train([PICTURE], scheme="shifted", effort=effort)
    data = vqtool.encode(PICTURE, codebook=codebook, quality=quality)
    assert (codebook.scheme_version, vqtool.info(data)["scheme_version"]) == (tables_version, file_version)
    assert np.array_equal(vqtool.decode(data, codebook=codebook), PICTURE)
    install(First())
    if max(tables_version, file_version) == 1:
        assert np.array_equal(vqtool.decode(data, codebook=codebook), PICTURE)
    else:
        with pytest.raises(vqtool.FormatError, match="version 2 is newer than this release reads"):
            vqtool.decode(data, codebook=codebook)


class Unrelated:
    """Has the members of release 1 without being a subclass, and decodes to a strided array."""

    name, summary, version, params = "unrelated", "a test of old schemes", 2, ()
    quality_range, default_quality = (0.0, 100.0), None
    smooth = cuts_anywhere = trainable = refines_built_in = False

    def load(self, tables):
        return None

    def encoder(self, picture, model, options):
        return lambda quality: Encoding((Layer((picture.samples & 0xFC).T.tobytes()),))

    def decode(self, layers, geometry, model, scale, threads):
        return np.frombuffer(layers[0].data, np.uint8).reshape(-1, geometry.width, geometry.height).T

    def has_scale(self, scale, scales):
        return False


@pytest.mark.parametrize(
    "options", [{}, {"psnr": 30}, {"visual": 50}, {"quality": 9, "max_error": 3}], ids=str
)
def test_a_scheme_that_is_no_subclass_gets_the_later_members(monkeypatch, options):
    monkeypatch.setattr(registry, "_plugins", lambda: {"unrelated": f"{__name__}:Unrelated"})
    monkeypatch.setattr(registry, "find", registry.find.__wrapped__)
    data = vqtool.encode(PICTURE, scheme="unrelated", **options)
    assert vqtool.info(data)["scheme_version"] == 2
    assert np.array_equal(vqtool.decode(data), PICTURE & 0xFC)
    assert np.array_equal(vqtool.decode(data, region=(3, 4, 9, 8)), PICTURE[4:12, 3:12] & 0xFC)
    assert vqtool.decode(data, reduce=1).shape == (10, 15, 3)
