import numpy as np
from PIL import Image

import vqtool
from tests.pictures import photo


def test_a_region_is_written_and_a_wrong_one_is_refused(vq, tmp_path):
    (tmp_path / "a.vqz").write_bytes(data := vqtool.encode(photo(60, 80)))
    vq("decode a.vqz --region 8,4,20,10 --reduce 1")
    assert np.array_equal(np.asarray(Image.open("a.png")), vqtool.decode(data, reduce=1)[2:7, 4:14])

    outside = vq("decode a.vqz --region 70,0,20,10 -o b.png", status=1)
    assert "a.vqz: the region of 20×10 at 70,0 is not within the picture, which is 80×60" in outside.err
    malformed = vq("decode a.vqz --region 20x10", status=2)
    assert "20x10 is not a left edge, a top edge, a width and a height" in malformed.err
