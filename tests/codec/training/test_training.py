import numpy as np
import pytest
from PIL import Image

import vqtool
from tests.pictures import photo
from vqtool.codec.settings import ReadSettings, TrainSettings
from vqtool.codec.training import sampling
from vqtool.codec.training.appraisal import Appraisal, Saving, hold_back
from vqtool.codec.training.train import train_codebook
from vqtool.schemes import registry

SMALL = {"scheme": "lbg", "params": {"size": 16}}


def sample_of(sources, budget_pixels, **settings):
    def skipped(name, error):
        raise error

    return sampling.take_sample(
        sources, budget_pixels, TrainSettings(**settings), ReadSettings(), lambda share: None, skipped
    )


def digests(sample):
    return [specimen.digest for specimen in sample.specimens]


@pytest.fixture
def paths(tmp_path):
    for seed in range(30):
        Image.fromarray(photo(20, 20, seed=seed)).save(tmp_path / f"{seed}.png")
    return sorted(tmp_path.iterdir())


def test_the_sample_follows_the_seed_but_not_the_order_or_the_threads(paths):
    for sources in (paths, [photo(20, 20, seed=seed) for seed in range(30)]):
        sample = digests(sample_of(sources, 4000))
        assert len(sample) == 10
        assert digests(sample_of(sources[::-1], 4000, threads=3)) == sample
    taken = [{s.samples.tobytes() for s in sample_of(paths, 4000, seed=seed).specimens} for seed in (0, 1)]
    assert taken[0] != taken[1]


def test_only_the_sampled_files_are_read(paths, monkeypatch):
    read, load = [], sampling.load_picture
    monkeypatch.setattr(sampling, "load_picture", lambda *given: read.append(given) or load(*given))
    monkeypatch.setattr(sampling, "MAX_PICTURES", 7)
    assert len(sample_of(paths, 10**9).specimens) == 7
    assert len(read) <= 8


@pytest.mark.parametrize("shape", [(900, 700), (8, 40_000), (40_000, 8)])
def test_large_pictures_are_cropped_to_share_the_budget(shape):
    pictures = [np.full(shape, value, np.uint8) for value in range(4)]
    sizes = [specimen.pixels for specimen in sample_of(pictures, 400_000).specimens]
    assert len(sizes) == 4
    assert 300_000 < sum(sizes) <= 400_000


def test_files_folders_and_arrays_give_the_same_codebook(paths):
    arrays = [photo(20, 20, seed=seed) for seed in range(30)]
    collections = (paths, paths[0].parent, iter(arrays), np.stack(arrays), [*paths, *map(str, paths)])
    assert len({vqtool.train(images, **SMALL).data for images in collections}) == 1


def test_the_codebook_tells_how_much_trained_it_but_no_name(paths):
    codebook = vqtool.train(paths, **SMALL)
    details = vqtool.info(codebook)
    assert (details["scheme"], details["id"], details["bytes"]) == ("lbg", codebook.id, len(codebook.data))
    assert (details["pictures"], details["pixels"], details["params"]["size"]) == (30, 12_000, 16)
    assert b".png" not in codebook.data


@pytest.mark.parametrize(("largest", "bits", "depth"), [(2047, None, 11), (2048, None, 12), (2047, 14, 14)])
def test_training_takes_the_smallest_depth_that_holds_the_pictures(largest, bits, depth):
    pictures = [photo(peak=1000), photo(peak=1000, seed=1), photo()]
    pictures[1][0, 0] = largest
    assert vqtool.info(vqtool.train(pictures, bits=bits, **SMALL))["bit_depth"] == depth


def test_an_unreadable_picture_is_named_and_passed_over(paths):
    paths[3].write_bytes(b"junk")
    with pytest.warns(vqtool.VqWarning, match=f"skipped {paths[3]}: "):
        assert vqtool.info(vqtool.train(paths, **SMALL))["pictures"] == 29
    with pytest.warns(vqtool.VqWarning), pytest.raises(vqtool.TrainingError, match="none of the pictures"):
        vqtool.train(paths[3], **SMALL)
    with pytest.raises(vqtool.TrainingError, match="there are no pictures"):
        vqtool.train([], **SMALL)


def test_no_held_back_picture_is_trained_on_even_if_it_was_given_twice():
    pictures = [photo(8, 8, seed=seed) for seed in range(20)]
    taught, held = hold_back(sample_of(pictures * 2, 10**6).specimens)
    assert (len(taught), len(held)) == (36, 2)
    assert not {specimen.digest for specimen in taught} & {specimen.digest for specimen in held}
    assert hold_back(sample_of(pictures[:1] * 5, 10**6).specimens)[1] == []


def test_training_that_changes_nothing_is_said_not_to_help(monkeypatch):
    monkeypatch.setattr(registry.find("trellis"), "train", lambda pictures, options: options.built_in)
    pictures = [photo(200, 200, seed=seed) for seed in range(3)]
    stages = []
    trained = train_codebook(
        pictures,
        TrainSettings(),
        ReadSettings(),
        skipped=pytest.fail,
        progress=lambda *told: stages.append(told),
    )
    assert trained.appraisal.gain == 0
    assert trained.report.startswith("Training did not help: on 1 held-back picture, files are ")
    assert [stage for stage, share in stages if share == 1] == ["reading", "training", "measuring"]
    with pytest.warns(vqtool.VqWarning, match="Training did not help"):
        vqtool.train(pictures)


def test_the_report_says_when_the_codebook_has_paid_for_itself():
    assert Appraisal(30, Saving(1280, 1120), 250_001).summary == (
        "On 30 held-back pictures, files are 12.5% smaller than with the built-in codebook, at equal PSNR. "
        "The codebook has paid for its 250,001 bytes after 1,563 pictures. Lossless files gain nothing."
    )
    assert Appraisal(1, Saving(1000, 100), 9000, "PSNR", Saving(8000, 6000), Saving(500, 100)).summary == (
        "On 1 held-back picture, lossy files are 90.0% smaller than with the built-in codebook, at equal "
        "PSNR. The codebook has paid for its 9,000 bytes after 10 pictures. The files are 80.0% smaller than "
        "with -e 3. Lossless files are 25.0% smaller, and pay for it after 5 pictures."
    )
