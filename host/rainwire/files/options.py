"""The options that settle a file which does not describe itself."""

import codecs
from dataclasses import dataclass

from rainwire.basics.arrays import as_positive, as_whole
from rainwire.files.clock import FASTEST, SLOWEST

DELIMITER_NAMES = {
    "comma": ",",
    "semicolon": ";",
    "tab": "\t",
    "\\t": "\t",
    "space": " ",
    "spaces": " ",
}
_DECIMAL_NAMES = {"point": ".", "comma": ","}


@dataclass(frozen=True)
class ReadOptions:
    """What settles a file that does not describe itself. None means: find it out.

    Each is the command-line flag of its name.
    """

    sample_rate: float | None = None
    time_column: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header_line: int | None = None
    data_line: int | None = None
    date_order: str | None = None
    missing: tuple[str, ...] = ()
    skip_bad_rows: bool = False
    sheet: str | None = None

    def __post_init__(self) -> None:
        rate = 1 if self.sample_rate is None else as_positive(self.sample_rate, "the sample rate")
        if not SLOWEST <= rate <= FASTEST:
            raise ValueError(
                f"the sample rate must be from {SLOWEST:g} to {FASTEST:g} Hz, not {rate:g}"
            )
        self._check_marks()
        if self.encoding is not None:
            try:
                "".encode(self.encoding)
                codecs.getincrementaldecoder(self.encoding)
            except LookupError:
                raise ValueError(
                    f"{self.encoding!r} is no known encoding; try utf-8, cp1252, cp1251 or cp932"
                ) from None
        if self.header_line is not None:
            as_whole(self.header_line, "the header line", 0, 10**12)
        if self.data_line is not None:
            as_whole(self.data_line, "the first line of data", (self.header_line or 0) + 1, 10**12)
        if self.date_order not in (None, "dmy", "mdy", "ymd"):
            raise ValueError(f"the date order must be dmy, mdy or ymd, not {self.date_order!r}")

    @property
    def wants_no_time(self) -> bool:
        return (self.time_column or "").casefold() == "none"

    def _check_marks(self) -> None:
        """Check the delimiter and the decimal mark, and replace their names by the characters."""
        if self.delimiter is not None:
            mark = DELIMITER_NAMES.get(self.delimiter.lower(), self.delimiter)
            if len(mark) != 1 or not mark.isascii() or mark.isalnum() or mark in '"+-.\r\n\0':
                raise ValueError(
                    "the delimiter must be comma, semicolon, tab, space or one character "
                    f"that is no part of a number, not {self.delimiter!r}"
                )
            object.__setattr__(self, "delimiter", mark)
        if self.decimal is not None:
            mark = _DECIMAL_NAMES.get(self.decimal.lower(), self.decimal)
            if mark not in _DECIMAL_NAMES.values():
                raise ValueError(f"the decimal mark must be point or comma, not {self.decimal!r}")
            object.__setattr__(self, "decimal", mark)
