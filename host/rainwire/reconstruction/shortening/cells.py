"""Shortening a count."""

from copy import copy

import numpy as np

from rainwire.counting.joining import settle_directions
from rainwire.counting.rainflow import Rainflow
from rainwire.reconstruction.damage_model import DamageModel


def empty_cells(rainflow: Rainflow, model: DamageModel, keep: float) -> Rainflow:
    """Empty the cells whose cycles do least damage, while the share `keep` of it is left."""
    starts, turns = np.nonzero(rainflow.matrix)
    each = model.of_cycles(rainflow.centres[starts], rainflow.centres[turns])
    order = np.lexsort((np.abs(starts - turns), each))
    lost = (each * rainflow.matrix[starts, turns])[order].cumsum()
    # The margin is for rounding, which could leave a recount just short.
    gone = order[lost <= (1 - keep) * (1 - 1e-9) * model.of_count(rainflow)]
    shorter = copy(rainflow)
    shorter.matrix = rainflow.matrix.copy()
    shorter.matrix[starts[gone], turns[gone]] = 0
    return settle_directions(shorter)
