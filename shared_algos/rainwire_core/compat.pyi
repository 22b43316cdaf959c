# What type checkers see: a pointer is any buffer of integers. MicroPython cannot parse this.
from array import array
from collections.abc import Callable
from typing import Protocol, TypeVar

_Function = TypeVar("_Function", bound=Callable[..., int])

class _Pointer(Protocol):
    def __getitem__(self, index: int, /) -> int: ...
    def __setitem__(self, index: int, value: int, /) -> None: ...

ptr8 = _Pointer
ptr16 = _Pointer
ptr32 = _Pointer

def const(value: int) -> int: ...
def zeros(typecode: str, length: int) -> array[int]: ...

class micropython:
    @staticmethod
    def viper(function: _Function) -> _Function: ...
