"""The card and the clock allocate nothing, and send the same bytes on every Python.

Their models cannot run inside MicroPython. So the script first runs here, against the models, and
then there, against a tape of what they answered.
"""

import json
import runpy
import sys
from unittest import mock

import pytest

from rainwire_board.card import writer
from rainwire_board.logger import checkpoint
from rainwire_core import wire
from rtc_chips import RtcModel
from sd_card import SdCardModel
from support.boards import settings_for
from support.cards import CARD, END_OF_CHAIN, Image
from support.runtimes import MICROPYTHONS, run_script
from support.shared import ROOT

SCRIPT = runpy.run_path(str(ROOT / "tests/scripts/run_card.py"))


class Recording(SCRIPT["Tape"]):
    def __init__(self, image):
        super().__init__(bytearray())
        self.card = SdCardModel(image.path, lambda: self.turn / 50)
        self.rtc = RtcModel("ds3231", lambda: self.turn / 50)
        self.card.busy_seconds, self.card.noise = 0, 0.01

    def drive_pin(self, number, level):
        if number == CARD["cs"]:
            self.card.select(not level)
        elif self.turn == 600:
            self.card.pull()
        self.card.present |= self.turn > 620

    def init(self, baudrate):
        self.card.baud = baudrate

    def write(self, data):
        super().write(data)
        self.card.transfer(bytes(data))

    def readinto(self, buffer, sent):
        self.answers += self.card.transfer(bytes([sent]) * len(buffer))
        super().readinto(buffer, sent)

    def readfrom_mem_into(self, address, register, buffer):
        if self.turn > 400:
            raise OSError(19)
        self.answers += self.rtc.read(register, len(buffer))
        super().readinto(buffer, register)

    def writeto_mem(self, address, register, data):
        super().write(data)
        self.rtc.write(register, bytes(data))


@pytest.mark.parametrize("runtime", MICROPYTHONS)
def test_the_card_the_clock_and_a_failing_flash_with_the_heap_locked(runtime, tmp_path):
    # Far into a large card, with a full root folder, and room for small files only.
    image = Image(tmp_path / "card.img", clusters=2048, start=200_000_000)
    for number in range(16):
        image.add_file(b"EMPTY%03dTXT" % number, b"", [])
    for cluster in range(256, 2048, 256):
        image.put_fat(cluster, [END_OF_CHAIN])
    clock = {"chip": "ds3231", "sda": 20, "scl": 21}
    settings = settings_for(card=CARD, clock=clock, checkpoint_ms=3000, snapshot_ms=3000)
    text, tape = json.dumps(settings.for_board()).encode(), Recording(image)
    with (
        mock.patch.dict(vars(checkpoint)),
        mock.patch.dict(vars(writer)),
    ):
        try:
            here = SCRIPT["drive"](text, tape, int, int)
        finally:
            del sys.modules["machine"]
    assert "RW000002.RWL" in image.files()
    assert {state & 15 for state in here["states"]} == {0, wire.CARD_READY, wire.CARD_PULLED}
    assert {state >> 4 & 3 for state in here["states"]} == {1, 2, 3}
    assert here["states"][-1] >> 6

    (tmp_path / "there").mkdir()
    files = {"settings.json": text, "tape.bin": bytes(tape.answers)}
    assert run_script(runtime, "run_card", tmp_path / "there", files) == here
