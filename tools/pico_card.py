"""The models of a card and a clock, wired to the emulated Pico as a logger's settings say."""

from typing import Any

from pico import Pico
from rtc_chips import ADDRESS, RtcModel
from sd_card import SdCardModel

_LOW = 0
_CLK_PERI_CTRL, _PLL_USB = 0x40008048, 2


def wire_card(pico: Pico, card: SdCardModel, wires: dict[str, Any]) -> None:
    """Each byte takes its time on the bus."""
    spi = pico.mcu.spi[wires["spi"]]
    answers: list[int] = []
    done = pico.mcu.clock.create_alarm(lambda: spi.complete_transmit(answers.pop()))

    def transmit(byte: int) -> None:
        assert (spi.spi_mode, spi.data_bits) == (0, 8)
        # The emulator does not follow the choice of the peripherals' clock.
        from_usb = pico.mcu.read_uint32(_CLK_PERI_CTRL) >> 5 & 7 == _PLL_USB
        card.baud = spi.clock_frequency * (48e6 / pico.mcu.clk_peri if from_usb else 1)
        answers[:] = [card.exchange(byte)]
        done.schedule(8e9 / card.baud)

    spi.on_transmit = transmit
    pico.mcu.gpio[wires["cs"]].add_listener(lambda state, _: card.select(state == _LOW))


class I2cWires:
    """The chip's end of two open-drain wires, which have their pull-ups."""

    def __init__(self, pico: Pico, chip: RtcModel, wires: dict[str, Any]) -> None:
        self._chip = chip
        self._sda, self._scl = pico.mcu.gpio[wires["sda"]], pico.mcu.gpio[wires["scl"]]
        self._data = self._clock = True
        self._bits = self._byte = self._register = 0
        # What the master has sent since its start, or None while the chip is not spoken to.
        self._heard: bytearray | None = None
        self._sending = b""
        self._sda.add_listener(lambda state, _: self._on_data(state != _LOW))
        self._scl.add_listener(lambda state, _: self._on_clock(state != _LOW))
        self.release()

    def release(self) -> None:
        self._pulling = False
        self._heard = None
        self._sda.set_input_value(True)
        self._scl.set_input_value(True)

    def _on_data(self, level: bool) -> None:
        changed, self._data = level != self._data, level
        self._sda.set_input_value(level and not self._pulling)
        if changed and self._clock:
            if self._heard and len(self._heard) > 1:
                self._register = self._heard[1]
                self._chip.write(self._register, bytes(self._heard[2:]))
            self._heard = None if level else bytearray()
            self._bits, self._sending = 0, b""

    def _on_clock(self, level: bool) -> None:
        changed, self._clock = level != self._clock, level
        self._scl.set_input_value(level)
        if not changed or self._heard is None:
            return
        if level:
            self._bits += 1
            if self._bits <= 8:
                self._byte = (self._byte << 1 | self._data) & 0xFF
            elif self._sending and not self._pulling:
                self._sending = b"" if self._data else self._sending[1:]
            return
        self._bits %= 9
        if self._sending:
            self._pulling = self._bits < 8 and not self._sending[0] >> 7 - self._bits & 1
        else:
            self._pulling = self._bits == 8 and self._acknowledges(self._heard)
        self._sda.set_input_value(self._data and not self._pulling)

    def _acknowledges(self, heard: bytearray) -> bool:
        if not heard and not (self._chip.present and self._byte >> 1 == ADDRESS):
            self._heard = None
            return False
        if not heard and self._byte & 1:
            self._sending = self._chip.read(self._register, 32)
        heard.append(self._byte)
        return True
