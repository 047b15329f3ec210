import shutil
from pathlib import Path

import numpy as np
from PIL import Image

import vqtool
from tests.collections import frame


def test_a_collection_from_training_to_a_folder_that_decodes_alone(vq):
    Path("camera").mkdir()
    for number in range(6):
        Image.fromarray(frame(number)).save(f"camera/{number}.png")
    said = vq("train --remember camera -e 1 -o camera.vqb").out
    assert "It remembers 1 template: parts of the pictures, for anyone to see." in said
    assert "Lossless files are " in said
    assert "1 template, in " in vq("info camera.vqb --picture shown.png").out
    assert Image.open("shown.png").width < 200

    vq("encode camera -c camera.vqb --max-error 0 -o packed")
    assert Path(f"packed/{vqtool.load_codebook('camera.vqb').id}.vqb").exists()
    Path("camera.vqb").unlink()
    shutil.move("packed", "moved")
    vq("decode moved -o restored")
    assert np.array_equal(Image.open("restored/3.png"), frame(3))
