import pytest
from PIL import AvifImagePlugin

import vqtool
from tests.pictures import photo, psnr
from vqtool.bench import timing
from vqtool.bench.measuring import measure, subject_of, sweep
from vqtool.bench.metric import PSNR, SSIMULACRA2
from vqtool.bench.own import Own
from vqtool.bench.peers import PEERS, all_peers
from vqtool.bench.summary import Summary
from vqtool.codec.settings import EncodeSettings
from vqtool.images.picture import Picture
from vqtool.images.read import read_picture
from vqtool.metrics.ssimulacra2 import ssimulacra2


def test_points_are_real_files():
    samples = photo(128, 128)
    points = sweep(subject_of(Picture(samples)), Own(EncodeSettings(scheme="ecvq"))).points
    assert len({point.bytes for point in points}) >= 5
    for point in points:
        data = vqtool.encode(samples, scheme="ecvq", quality=point.setting)
        assert (point.bytes, point.bpp) == (len(data), 8 * len(data) / 128**2)
        assert point.psnr == pytest.approx(psnr(samples, vqtool.decode(data)))
        assert point.ssimulacra2 == ssimulacra2(samples, vqtool.decode(data), 255)


def test_for_the_eye_the_curve_spans_scores_from_50_to_90():
    own = Own(EncodeSettings(), metric=SSIMULACRA2)
    scores = sweep(subject_of(Picture(photo(230, 230))), own, SSIMULACRA2).curve.qualities
    assert scores == pytest.approx([50, 58, 66, 74, 82, 90], abs=4)
    assert vqtool.info(own.encode(subject_of(Picture(photo())), 70))["tune"] == "eye"


@pytest.mark.parametrize(("metric", "least"), [(PSNR, 33), (SSIMULACRA2, 80)])
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_every_peer_takes_8_bits(channels, metric, least):
    peers = all_peers(metric)
    subject = subject_of(Picture(photo(48, 48, channels)))
    measured = measure(subject, list(peers.values()), metric, repeats=1, threads=2)
    assert measured.sweeps.keys() == measured.times.keys() == peers.keys()
    assert all(each.curve.qualities[-1] > least for each in measured.sweeps.values())
    assert AvifImagePlugin.DEFAULT_MAX_THREADS == 0


def test_avif_is_tuned_for_the_metric():
    subject = subject_of(Picture(photo()))
    assert len({all_peers(metric)["avif"].encode(subject, 60) for metric in (PSNR, SSIMULACRA2)}) == 2


def test_webp_is_sized_at_its_slowest_method_and_timed_at_its_default(monkeypatch):
    methods, options = [], type(PEERS["webp"]).options
    monkeypatch.setattr(
        type(PEERS["webp"]),
        "options",
        lambda *given: methods.append(options(*given)["method"]) or options(*given),
    )
    measure(subject_of(Picture(photo())), [PEERS["webp"]], repeats=1)
    assert (set(methods[:-2]), methods[-2:]) == ({6}, [4, 4])


def test_only_jpeg_2000_takes_16_bits_and_only_in_grey():
    peers = list(all_peers(PSNR).values())
    grey = measure(subject_of(Picture(photo(128, 128, 1, 4095)), bits=12), peers, repeats=0)
    assert grey.left_out == dict.fromkeys(["jpeg", "webp", "avif"], "Pillow cannot give it 16-bit grey") | {
        "jpegxl": "imagecodecs gives it 16-bit samples only as linear light"
    }
    points = grey.sweeps["jpeg2000"].points
    assert [point.bpp for point in points[2:]] == pytest.approx([0.5, 1, 2], rel=0.1)
    assert 40 < points[3].psnr < 55
    assert not measure(subject_of(Picture(photo(peak=4095))), peers).sweeps


def test_jpeg_is_as_strong_as_it_should_be_on_kodak(data, monkeypatch):
    for unused in ("ms_ssim", "ssimulacra2"):
        monkeypatch.setattr(f"vqtool.bench.measuring.{unused}", lambda *pictures: None)
    subjects = (subject_of(read_picture(path)) for path in data.glob("kodak/*.png"))
    summary = Summary([measure(subject, [PEERS["jpeg"]], repeats=0) for subject in subjects])
    assert [summary.quality_at("jpeg", bpp) for bpp in (0.25, 0.5, 1)] == pytest.approx(
        [26.6, 29.6, 32.9], abs=0.7
    )


def test_jobs_take_turns_and_the_median_counts(monkeypatch):
    order, clock = [], iter([0, 1, 0, 10, 0, 50, 0, 20, 0, 2, 0, 30])
    monkeypatch.setattr(timing.time, "perf_counter", lambda: next(clock))
    seconds = timing.interleaved_seconds({name: lambda name=name: order.append(name) for name in "ab"}, 3)
    monkeypatch.undo()
    assert ("".join(order), seconds) == ("ababab", {"a": 2, "b": 20})
