"""Reading TOML settings strictly, so that a wrong or misspelt one is named."""

import codecs
import difflib
import math
import re
import tomllib
from collections.abc import Collection
from pathlib import Path
from typing import Any, NoReturn

_MOST_BYTES = 1 << 20
_DEEPEST = 16
# Three numbers of this size can be multiplied or divided without leaving the range of a float.
_LARGEST = 1e100
# tomllib's time grows with the square of a dotted key's length, so that is refused beforehand.
_LONG_KEY = re.compile(
    rf"""(?:^|[{{,])[ \t[]*+(?:(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+\.[ \t]*+){{{_DEEPEST}}}""",
    re.MULTILINE,
)


class TomlTable:
    """A TOML table with a fixed set of keys. A getter without a default requires its key."""

    def __init__(self, values: dict[str, Any], known: Collection[str], where: str) -> None:
        self._values, self.where = values, where
        for key in values:
            if key not in known:
                close = difflib.get_close_matches(key.lower(), known, n=1)
                hint = f"did you mean {close[0]!r}?" if close else f"known: {', '.join(known)}"
                raise ValueError(f"{where}: unknown setting {key!r}; {hint}")

    @classmethod
    def load(cls, path: Path, known: Collection[str]) -> "TomlTable":
        return cls(_parsed(settings_text(path), path), known, str(path))

    def __contains__(self, key: str) -> bool:
        return key in self._values

    def refuse(self, key: str, problem: str) -> NoReturn:
        """Raise a ValueError that reads "<where>: <key> <problem>"."""
        raise ValueError(f"{self.where}: {key} {problem}")

    def number(self, key: str, default: float | None = None) -> float:
        value = self._get(key, default)
        if not _is_number(value):
            self.refuse(key, f"must be a number, not {value!r}")
        return float(value)

    def positive(self, key: str, default: float | None = None) -> float:
        value = self.number(key, default)
        if value <= 0:
            self.refuse(key, f"must be above 0, not {value:g}")
        return value

    def whole(self, key: str, low: int, high: int, default: int | None = None) -> int:
        value = self._get(key, default)
        if type(value) is not int or not low <= value <= high:
            self.refuse(key, f"must be a whole number from {low:,} to {high:,}, not {value!r}")
        return value

    def flag(self, key: str, default: bool | None = None) -> bool:
        value = self._get(key, default)
        if not isinstance(value, bool):
            self.refuse(key, f"must be true or false, not {value!r}")
        return value

    def text(self, key: str, default: str | None = None, among: Collection[str] = ()) -> str:
        value = self._get(key, default)
        if not isinstance(value, str):
            self.refuse(key, f"must be text in quotes, not {value!r}")
        if among and value not in among:
            self.refuse(key, f"must be one of {', '.join(map(repr, among))}, not {value!r}")
        return value

    def numbers(self, key: str, length: int) -> list[float]:
        values = self._get(key, None)
        if not (isinstance(values, list) and len(values) == length):
            self.refuse(key, f"must be a list of {length} numbers, not {values!r}")
        if not all(map(_is_number, values)):
            self.refuse(key, f"must hold only numbers, not {values!r}")
        return [float(value) for value in values]

    def texts(self, key: str) -> list[str]:
        values = self._get(key, None)
        if not (isinstance(values, list) and all(isinstance(value, str) for value in values)):
            self.refuse(key, f"must be a list of names in quotes, not {values!r}")
        return values

    def table(self, key: str, known: Collection[str]) -> "TomlTable":
        """Return the table `[key]`, which is empty if it is absent."""
        values = self._get(key, {})
        if not isinstance(values, dict):
            self.refuse(key, f"must be a table, headed [{key}]")
        return TomlTable(values, known, f"{self.where}, [{key}]")

    def tables(self, key: str, known: Collection[str]) -> list["TomlTable"]:
        """Return each table `[[key]]`."""
        values = self._get(key, [])
        if not (isinstance(values, list) and all(isinstance(value, dict) for value in values)):
            self.refuse(key, f"must be a list of tables, each headed [[{key}]]")
        return [
            TomlTable(table, known, f"{self.where}, {key} {number}")
            for number, table in enumerate(values, 1)
        ]

    def _get(self, key: str, default: object) -> Any:
        if key not in self._values and default is None:
            self.refuse(key, "is missing")
        return self._values.get(key, default)


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)


def settings_text(path: Path) -> str:
    """Return the text of a settings file, without a byte-order mark and with plain line feeds."""
    with path.open("rb") as file:
        data = file.read(_MOST_BYTES + 1).removeprefix(codecs.BOM_UTF8)
        if file.tell() > _MOST_BYTES:
            raise ValueError(f"{path} has over 1 MB, which is too much for a file of settings")
    advice = "save it as UTF-8 (in Notepad: Save as, Encoding)"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) or b"\0" in data[:4]:
        raise ValueError(f"{path} is in UTF-16 or is no text; {advice}")
    data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    try:
        return data.decode()
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        letter = data[error.start : error.start + 1].decode("cp1252", "replace")
        raise ValueError(
            f"{path}: line {line} has a letter of another encoding, perhaps {letter!r}; {advice}"
        ) from None


def _parsed(text: str, path: Path) -> dict[str, Any]:
    too_deep = ValueError(f"{path} nests its settings more than {_DEEPEST} deep")
    if _LONG_KEY.search(text):
        raise too_deep
    try:
        values = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise ValueError(f"{path} is not valid TOML: {error}{_hint(text, error)}") from error
    except RecursionError:
        raise too_deep from None
    except ValueError:
        raise ValueError(f"{path} has a number of thousands of digits") from None
    level: list[tuple[str, Any]] = list(values.items())
    for _ in range(_DEEPEST):
        for key, value in level:
            if _is_extreme(value):
                raise ValueError(
                    f"{path}: {key} must be 0, or of a size from {1 / _LARGEST:g} to {_LARGEST:g}"
                )
        level = [inner for key, value in level for inner in _within(key, value)]
    if level:
        raise too_deep
    return values


def _hint(text: str, error: tomllib.TOMLDecodeError) -> str:
    """Name what a word processor or a habit of writing has put into the line of an error."""
    found = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(found[1]) - 1 if found else -1].partition("#")[0]
    if re.search("[\u2018-\u201e]", line):
        return '; write straight quotes, "like these"'
    if re.search(r"=\s*[-+]?\d+,\d", line):
        return "; write numbers with a decimal point, and without separators"
    odd = re.search("[\u00a0\u200b\u202f\u2013\u2212\u3000]", line)
    return f"; retype its character U+{ord(odd[0]):04X} as a plain space or minus" if odd else ""


def _within(key: str, value: object) -> list[tuple[str, Any]]:
    if isinstance(value, dict):
        return list(value.items())
    return [(key, item) for item in value] if isinstance(value, list) else []


def _is_extreme(value: object) -> bool:
    """Infinity and NaN are left to the getters, which say what they want instead."""
    if not isinstance(value, int | float):
        return False
    return _LARGEST < abs(value) < math.inf or 0 < abs(value) < 1 / _LARGEST
