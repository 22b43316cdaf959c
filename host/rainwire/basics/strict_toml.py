"""Reading TOML settings strictly, so that a wrong or misspelt one is named."""

import difflib
import math
import tomllib
from collections.abc import Collection
from pathlib import Path
from typing import Any, NoReturn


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
        try:
            values = tomllib.loads(path.read_text(encoding="utf-8-sig"))
        except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
            raise ValueError(f"{path} is not valid TOML in UTF-8: {error}") from error
        return cls(values, known, str(path))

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
