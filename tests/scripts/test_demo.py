import subprocess
import sys

import pywt.data

from tests.images.files import pillow_samples
from tests.pictures import psnr


def test_the_demo_runs_over_what_an_earlier_run_left(tmp_path):
    for stale in ("frames.vqb", "packed/camera.vqz", "restored/camera.png"):
        (tmp_path / stale).parent.mkdir(exist_ok=True)
        (tmp_path / stale).write_bytes(b"stale")
    out = subprocess.check_output([sys.executable, "-m", "scripts.demo", tmp_path], text=True)
    steps = [line.split()[2] for line in out.splitlines() if line.startswith("$ vqtool")]
    assert steps == ["encode", "info", "decode", "verify", "train", "info", "encode", "encode", "gallery"]
    assert psnr(pywt.data.camera(), pillow_samples((tmp_path / "restored/camera.png").read_bytes())) > 28
    trained, untrained = (
        sum(path.stat().st_size for path in (tmp_path / name).glob("*.vqz"))
        for name in ("frames-trained", "frames-untrained")
    )
    assert 0 < 5 * trained < untrained
