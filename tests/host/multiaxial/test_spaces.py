import numpy as np
import pytest
from numpy.testing import assert_allclose

from rainwire import multiaxial

KEYS = ("xx", "yy", "zz", "xy", "xz", "yz")
LOAD = dict(zip(KEYS, np.random.default_rng(0).normal(size=(6, 20)), strict=True))


def von_mises(shear_factor):
    xx, yy, zz, xy, xz, yz = LOAD.values()
    xy, xz, yz = xy * shear_factor, xz * shear_factor, yz * shear_factor
    a, b, c = np.linalg.eigvalsh(np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]]).T).T
    return np.sqrt(((a - b) ** 2 + (b - c) ** 2 + (c - a) ** 2) / 2)


@pytest.mark.parametrize(("strain", "shear_factor"), [(False, 1), (True, 0.5)])
def test_the_deviatoric_norm_is_von_mises_from_the_principal_values(strain, shear_factor):
    path = multiaxial.deviatoric_space(LOAD, strain=strain)
    assert_allclose(np.linalg.norm(path, axis=1), von_mises(shear_factor))


def test_only_the_hydrostatic_term_sees_a_pressure():
    pressure = {"xx": [9], "yy": [9], "zz": [9]}
    assert multiaxial.deviatoric_space(pressure).tolist() == [[0] * 5]
    assert multiaxial.deviatoric_space(pressure, hydrostatic=2).tolist() == [[0] * 5 + [18]]


def test_effective_shears_and_weights():
    load = {"xx": [2], "xy": [3]}
    assert_allclose(multiaxial.normal_shear_space(load), [[2, 0, 0, 27**0.5, 0, 0]])
    assert_allclose(multiaxial.normal_shear_space(load, strain=True), [[2, 0, 0, 3**0.5, 0, 0]])
    assert multiaxial.weighted_space(np.uint8([[200, 3]]), [2, -1]).tolist() == [[400, -3]]


@pytest.mark.parametrize(("kind", "pitch"), [("rectangular", 45), ("delta", 60)])
def test_a_rosette_gives_back_the_strain_that_its_gauges_saw(kind, pitch):
    strain = np.array([[5, 1.5], [1.5, -2]])
    ways = [np.array([np.cos(a), np.sin(a)]) for a in np.radians([0, pitch, 2 * pitch])]
    found = multiaxial.rosette_strains([[way @ strain @ way for way in ways]], kind)
    assert_allclose([found["xx"], found["yy"], found["xy"]], [[5], [-2], [3]])


def test_hookes_law_on_a_free_surface():
    biaxial = multiaxial.elastic_stresses({"xx": [1e-3], "yy": [1e-3], "xy": [1e-3]}, 200e3, 0.25)
    assert_allclose(list(biaxial.values()), [[800 / 3], [800 / 3], [80]])
    uniaxial = multiaxial.elastic_stresses({"xx": [1e-3]}, 200e3, 0.25)
    assert_allclose(list(uniaxial.values()), [[200], [0], [0]], atol=1e-12)
    assert_allclose(
        list(multiaxial.surface_strains({"yy": [4]}, 0.25).values()), [[-1], [4], [-1], [0]]
    )


@pytest.mark.parametrize(
    ("job", "words"),
    [
        (lambda: multiaxial.deviatoric_space({"x": [1]}), "component 'x'"),
        (lambda: multiaxial.deviatoric_space([[1, 2]]), "must map components"),
        (lambda: multiaxial.deviatoric_space({"xx": [1], "xy": [1, 2]}), "differ in length"),
        (lambda: multiaxial.weighted_space([[1, 2]], [1]), "one weight for each"),
        (lambda: multiaxial.rosette_strains([[1, 2]]), "three gauges"),
        (lambda: multiaxial.rosette_strains([[1, 2, 3]], "tee"), "'tee'"),
        (lambda: multiaxial.surface_strains({"xx": [1]}, 0.6), "Poisson"),
    ],
)
def test_bad_input_is_refused(job, words):
    with pytest.raises(ValueError, match=words):
        job()
