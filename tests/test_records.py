import pickle
from dataclasses import FrozenInstanceError, dataclass, field, replace

import pytest

from vqtool.records import record


@record()
class Point:
    x: int
    y: int = 2
    note: str = field(default="", compare=False, repr=False)


def test_a_record_compares_hashes_and_prints_as_a_frozen_dataclass_does():
    assert Point(1, note="a") == Point(1, 2) != Point(1, 3)
    assert Point(1) != (1, 2)
    assert len({Point(1), Point(1, note="a"), Point(2)}) == 2
    assert repr(Point(1, note="a")) == "Point(x=1, y=2)"
    assert pickle.loads(pickle.dumps(replace(Point(1), y=5))) == Point(1, 5)


@pytest.mark.parametrize("name", ["x", "y", "other"])
def test_it_cannot_be_changed(name):
    with pytest.raises(FrozenInstanceError):
        setattr(Point(1), name, 3)
    with pytest.raises(FrozenInstanceError):
        delattr(Point(1), name)


def test_a_frozen_dataclass_may_extend_it():
    @dataclass(frozen=True)
    class Place(Point):
        z: int = 0

    assert Place(1, z=4).z == 4
