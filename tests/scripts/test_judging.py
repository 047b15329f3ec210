import pytest

from scripts.benchmarks.rig import judging
from tests.pictures import photo
from vqtool.bench.measuring import subject_of
from vqtool.bench.metric import PSNR, SSIMULACRA2
from vqtool.bench.peers import JpegXl
from vqtool.images.picture import Picture


def judge(seed=0):
    return judging.Judge(subject_of(Picture(photo(32, 32, seed=seed))))


def test_a_peers_points_are_kept_until_the_picture_the_settings_or_the_version_change(tmp_path, monkeypatch):
    monkeypatch.setattr(judging, "CACHE", tmp_path)
    monkeypatch.setattr(judging, "BUTTERAUGLI_PROGRAM", None)
    points = judge().peer_points(JpegXl(SSIMULACRA2))
    with monkeypatch.context() as patch:
        patch.setattr(JpegXl, "encode", None)
        assert judge().peer_points(JpegXl(SSIMULACRA2)) == points
    judge(seed=1).peer_points(JpegXl(SSIMULACRA2))
    judge().peer_points(JpegXl(PSNR))
    monkeypatch.setattr(JpegXl, "version", "another")
    judge().peer_points(JpegXl(SSIMULACRA2))
    assert len(list(tmp_path.iterdir())) == 4


@pytest.mark.skipif(judging.BUTTERAUGLI_PROGRAM is None, reason="butteraugli_main is not installed")
def test_both_metrics_rise_with_quality():
    worse, better = (
        judge().point(0, b"", photo(32, 32) & mask, with_butteraugli=True) for mask in (240, 254)
    )
    assert worse.butteraugli < better.butteraugli
    assert worse.ssimulacra2 < better.ssimulacra2
