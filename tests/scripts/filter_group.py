"""Filter groups of interleaved samples with the core, in uneven blocks, with the heap locked."""

from array import array
from binascii import crc32

from heap import heap_lock, heap_unlock
from inputs import read_file

from rainwire_core.compat import zeros
from rainwire_core.group import GroupFilter
from rainwire_core.wide import Wide


def main(stride, groups, blocks, first_sample=0):
    samples = array("H", read_file("samples.bin"))
    views, at = [], 0
    while at < len(samples):
        size = blocks[len(views) % len(blocks)] * stride
        views.append(memoryview(samples)[at : at + size])
        at += size
    views.append(None)
    first = Wide()
    first.set(first_sample)
    return [
        run(GroupFilter(*settings, max(blocks)), views, stride, len(samples) // stride, first)
        for settings in groups
    ]


def run(group, views, stride, length, first):
    width, sample, total = group.width, Wide(), 0
    index, codes = zeros("I", 2 * length), zeros("H", width * length)
    heap_lock()
    group.feed(views[0], len(views[0]) // stride, stride)
    group.clear(first)
    for view in views:
        found = group.finish() if view is None else group.feed(view, len(view) // stride, stride)
        for point in range(found):
            group.locate(point, sample)
            index[2 * total], index[2 * total + 1] = sample.high, sample.low
            for lane in range(width):
                codes[total * width + lane] = group.codes[point * width + lane]
            total += 1
    heap_unlock()
    start = first.value()
    return {
        "index": [(index[2 * at] << 28) + index[2 * at + 1] - start for at in range(total)],
        "codes_crc": crc32(codes[: total * width]),
    }
