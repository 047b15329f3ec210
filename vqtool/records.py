"""Frozen dataclasses that are quick to define, for the modules that every command loads.

`dataclass(frozen=True)` compiles six methods for each class, which adds up to a tenth of a whole `decode`.
Here it compiles `__init__` alone, and all classes share the other five.
"""

from collections.abc import Callable
from dataclasses import FrozenInstanceError, dataclass, field, fields
from typing import Any, TypeVar, dataclass_transform

Record = TypeVar("Record")


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def record(*, eq: bool = True, kw_only: bool = False) -> Callable[[type[Record]], type[Record]]:
    def define(cls: Any) -> Any:
        cls = dataclass(cls, eq=False, repr=False, kw_only=kw_only)
        cls.__dataclass_params__.frozen = True  # which a frozen subclass asks of its base
        cls.__setattr__, cls.__delattr__, cls.__repr__ = _set_once, _refuse, _repr
        if eq:
            cls.__eq__, cls.__hash__ = _equals, _hash
        return cls

    return define


def _set_once(self: Any, name: str, value: object) -> None:
    if name in self.__dict__ or name not in self.__dataclass_fields__:
        _refuse(self, name)
    self.__dict__[name] = value


def _refuse(self: Any, name: str) -> None:
    raise FrozenInstanceError(f"cannot change field {name!r}")


def _compared(self: Any) -> tuple[object, ...]:
    return tuple([getattr(self, name) for name, each in self.__dataclass_fields__.items() if each.compare])


def _equals(self: Any, other: object) -> bool:
    return _compared(self) == _compared(other) if type(other) is type(self) else NotImplemented


def _hash(self: Any) -> int:
    return hash(_compared(self))


def _repr(self: Any) -> str:
    shown = (f"{each.name}={getattr(self, each.name)!r}" for each in fields(self) if each.repr)
    return f"{type(self).__qualname__}({', '.join(shown)})"
