"""Count interleaved samples with the core, in uneven blocks, with the heap locked."""

from array import array

from heap import heap_lock, heap_unlock
from inputs import read_file

from rainwire_core.channel import Channel
from rainwire_core.classing import even_edges
from rainwire_core.compat import zeros
from rainwire_core.wide import Wide


def main(lanes, classes, low, high, gate, blocks, first_sample=0, preset=0):
    samples = array("H", read_file("samples.bin"))
    results = []
    for lane in range(lanes):
        channel = Channel(even_edges(classes, low, high), gate, max(blocks))
        channel.racetrack.samples.set(first_sample)
        if preset:
            for cell in range(classes * classes):
                channel.count.matrix[cell] = preset
        views, at = [], 0
        while at < len(samples):
            size = blocks[len(views) % len(blocks)] * lanes
            views.append(memoryview(samples)[at : at + size])
            at += size
        views.append(None)
        kept, sample, points = zeros("I", 3 * len(samples) // lanes + 3), Wide(), 0
        heap_lock()
        for view in views:
            if view is None:
                found = channel.finish()
            else:
                found = channel.feed(view, len(view) // lanes, lane, lanes)
            for point in range(found):
                channel.racetrack.locate(point, sample)
                kept[points], kept[points + 1] = sample.high, sample.low
                kept[points + 2] = channel.racetrack.values[point]
                points += 3
        heap_unlock()
        results.append(
            {
                "index": [(kept[at] << 28) + kept[at + 1] for at in range(0, points, 3)],
                "values": [kept[at + 2] for at in range(0, points, 3)],
                "matrix": list(channel.count.matrix),
                "residue": channel.count.residue(),
                "cycles": channel.cycles.value(),
                "clipped": channel.clipped.value(),
            }
        )
    return results
