"""The board's framing kernels against the host's own code, which uses zlib's CRC."""

import random
import tracemalloc
import zlib

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from rainwire.link.frames import Decoder, encode
from rainwire_core import wire
from rainwire_core.framing import FrameDecoder, FrameRing
from rainwire_core.payload import Payload, Reader
from rainwire_core.wide import Wide
from support.runtimes import MICROPYTHONS, run_script

words = st.integers(0, wire.SEQUENCE_MASK)
payloads = st.binary(max_size=wire.MAX_PAYLOAD) | st.integers(0, 512).map(lambda n: b"\1" * n)


def board_decodes(data, decoder=None):
    decoder, frames, at = decoder or FrameDecoder(), [], 0
    while at < len(data):
        at = decoder.take(data, at, len(data))
        if decoder.kind:
            payload = bytes(decoder.frame[wire.HEADER : decoder.end])
            frames.append((decoder.kind, decoder.session, decoder.sequence, payload))
    return frames


def host_decodes(data):
    return [(f.kind, f.session, f.sequence, f.payload) for f in Decoder().feed(data)]


def test_a_frame_worked_by_hand():
    body = bytes([1, 0x82, 7, 0, 0, 0, 0x34, 0x12, 0, 0])
    crc = zlib.crc32(body).to_bytes(4, "little")
    assert 0 not in crc
    stuffed = bytes([4, 1, 0x82, 7, 1, 1, 3, 0x34, 0x12, 1, 5]) + crc + b"\0"
    assert encode(wire.ACK, 7, 0x1234) == stuffed


@given(words, words, payloads)
@example(0x1010101, 0x1010101, b"\1" * 240)
@example(0x1010101, 0x1010101, b"\1" * 512)
def test_both_ends_write_and_read_the_same_bytes(session, sequence, data):
    ring, payload, packet = FrameRing(1024), Payload(), bytearray(wire.MAX_ENCODED)
    ring.tail = ring.sent = ring.head = wire.SEQUENCE_MASK - 100
    payload.put_bytes(data, 0, len(data))
    assert ring.add(wire.POINTS, session, sequence, payload)
    written = bytes(packet[: ring.take(packet, 0)])
    assert written == encode(wire.POINTS, session, sequence, data)
    assert board_decodes(written) == host_decodes(written) == [(16, session, sequence, data)]


@pytest.mark.parametrize("decode", [board_decodes, host_decodes])
def test_no_flipped_bit_gets_through_and_the_next_frame_does(decode):
    first, second = encode(wire.ACK, 5, 6, b"ab\0cd"), encode(wire.STOP, 5)
    for bit in range(8 * (len(first) - 1)):
        damaged = bytearray(first)
        damaged[bit // 8] ^= 1 << bit % 8
        assert decode(b"MicroPython v1\r\n>>> \0" + damaged + second) == [(wire.STOP, 5, 0, b"")]


def test_random_bytes_cause_no_frame_and_no_growth():
    rng, host, board = random.Random(1), Decoder(), FrameDecoder()
    noise = [rng.randbytes(rng.choice([1, 50, 3000])) for _ in range(40)]
    noise += [bytes(rng.choices([0, 1, 2, 255], k=2000)), *[b"\x55" * 4096] * 30]
    tracemalloc.start()
    try:
        for data in noise:
            assert host.feed(data) == board_decodes(data, board) == []
        held, _ = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert held < 4096
    good = b"\0" + encode(wire.STOP, 9)
    assert len(host.feed(good)) == len(board_decodes(good, board)) == 1


@pytest.mark.parametrize("runtime", MICROPYTHONS)
def test_random_bytes_under_micropython_with_the_heap_locked(runtime, tmp_path):
    rng = random.Random(2)
    data = b"".join(
        rng.randbytes(rng.choice([5, 600, 2000])) + b"\xff" * rng.choice([0, 900])
        + b"\0" + encode(wire.ACK, 1, number, rng.randbytes(rng.choice([0, 512])))
        for number in range(30)
    )  # fmt: skip
    assert run_script(runtime, "decode_frames", tmp_path, {"noise.bin": data}) == list(range(30))


def test_a_frame_beyond_the_maximum_is_refused():
    with pytest.raises(ValueError, match="at most 512"):
        encode(wire.UPLOAD, 0, 0, bytes(513))


def test_a_later_protocol_version_is_named(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(wire, "VERSION", 2)
        frame = encode(wire.STATUS, 0)
    assert board_decodes(frame) == []
    with pytest.raises(ValueError, match="version 2"):
        Decoder().feed(frame)


@given(st.integers(0, 2**57), st.integers(0, 2**29))
def test_wide_numbers_add_and_travel(number, more):
    wide, earlier, payload = Wide(), Wide(), Payload()
    wide.set(number)
    earlier.copy(wide)
    wide.add(more)
    payload.put_wide(wide)
    assert Reader(bytes(payload.frame[wire.HEADER : payload.end])).number() == number + more
    assert min(wide.since(earlier), 2**28) == min(more, 2**28)
