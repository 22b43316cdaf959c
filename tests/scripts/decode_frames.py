"""Decode a file in small reads with the heap locked, and give each good frame's sequence."""

from heap import heap_lock, heap_unlock
from inputs import read_file

from rainwire_core.framing import FrameDecoder


def main():
    data, decoder, sequences = read_file("noise.bin"), FrameDecoder(), [0] * 100
    at = found = 0
    heap_lock()
    while at < len(data):
        at = decoder.take(data, at, min(at + 100, len(data)))
        if decoder.kind:
            sequences[found] = decoder.sequence
            found += 1
    heap_unlock()
    return sequences[:found]
