import numpy as np

from rainwire.basics.arrays import median


def test_the_median_is_numpys():
    for size in range(1, 9):
        values = np.random.default_rng(size).normal(size=size)
        assert median(values) == np.median(values)
