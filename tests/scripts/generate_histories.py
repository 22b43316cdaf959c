"""Generate histories with one set of buffers, and count them as a player does, heap locked."""

from array import array

from heap import heap_lock, heap_unlock
from inputs import read_file

from rainwire_core.fourpoint import FourPoint
from rainwire_core.generator import Generator
from rainwire_core.placement import Placement
from rainwire_core.randomness import Random, seed_key


def main(classes, jobs, blocks, most, cells=None, pool=515):
    """Each job names a file with a matrix, and gives a residue, a seed and its symmetry."""
    generator = Generator(Placement(classes, cells), Random(pool))
    count = FourPoint(classes)
    levels, history = bytearray(max(blocks)), bytearray(most + max(blocks))
    results = []
    for job in jobs:
        memoryview(count.matrix)[:] = array("I", read_file(job["matrix"]))
        residue, key = bytes(job["residue"]), seed_key(int(job["seed"]))
        points = turn = 0
        heap_lock()
        reason = generator.start(count.matrix, residue, len(residue), job["symmetric"], key)
        count.clear()
        while points < most and not generator.finished():
            found = generator.generate(levels, blocks[turn % len(blocks)])
            count.feed(levels, found)
            for at in range(found):
                history[points + at] = levels[at]
            points += found
            turn += 1
        heap_unlock()
        results.append(
            {
                "reason": reason,
                "refusal": generator.placement.refusal(),
                "history": list(history[: min(points, most)]),
                "matrix": list(count.matrix),
                "residue": count.residue(),
            }
        )
    return results
