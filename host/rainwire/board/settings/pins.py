"""A board's pins, each of which serves one purpose."""

from collections.abc import Collection

from rainwire.basics.strict_toml import TomlTable

_LAST_PIN = 255
_LAST_PICO_PIN = 29


class Pins:
    """`pico` tells that the settings are for an RP2040 or RP2350, whose pins are known."""

    def __init__(self, pico: bool) -> None:
        self.pico = pico
        self._takers: dict[int, str] = {}

    def take(
        self,
        table: TomlTable,
        key: str,
        default: int | None = None,
        among: Collection[int] | None = None,
        why: str = "",
    ) -> int:
        """Return the GPIO number under `key`. `why` ends the complaint if it is not `among`."""
        pin = table.whole(key, 0, _LAST_PICO_PIN if self.pico else _LAST_PIN, default)
        if pin in self._takers:
            said = f"{pin} is" if key == "pin" else f"is pin {pin}, which is"
            table.refuse(key, f"{said} taken by {self._takers[pin]}")
        if among is not None and pin not in among:
            table.refuse(key, f"must be one of {', '.join(map(str, among))}{why}, not {pin}")
        self._takers[pin] = f"{table.where.rpartition(', ')[2]} {key}".removesuffix(" pin")
        return pin
