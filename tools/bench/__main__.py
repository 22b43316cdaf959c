"""Run every benchmark, or those named, and print each figure beside its target."""

import platform
import sys
from importlib import import_module

import pico
from bench.figure import Figure

NAMES = (
    "counting",
    "commands",
    "collecting",
    "board",
    "gauges",
    "reconstruction",
    "multiaxial",
    "combining",
    "damage",
    "extrapolating",
)


def describe(figure: Figure) -> str:
    value = f"{figure.value:,.0f}" if figure.value >= 100 else f"{figure.value:.3g}"
    target = ""
    if figure.at_least is not None:
        target = f"at least {figure.at_least:,g}"
    elif figure.at_most is not None:
        target = f"at most {figure.at_most:,g}"
    if target:
        target = f"[{'met' if figure.met else 'MISSED'}: {target}]"
    parts = (f"{value} {figure.unit}", target, f"({figure.detail})" if figure.detail else "")
    return f"  {figure.name}: {' '.join(filter(None, parts))}"


def main(names: list[str]) -> int:
    if unknown := set(names) - set(NAMES):
        sys.exit(f"no benchmark {', '.join(unknown)}; there are {', '.join(NAMES)}")
    print(f"Python {platform.python_version()} on {platform.machine()}")
    if pico.image_path() is None:
        print(f"The emulated Pico's figures are left out: {pico.NO_IMAGE}.")
    missed = 0
    for name in names or NAMES:
        print(name, flush=True)
        for figure in import_module(f"bench.{name}").measure():
            print(describe(figure), flush=True)
            missed += not figure.met
    print(f"{missed} targets missed." if missed else "Every target measured was met.")
    return int(missed > 0)


sys.exit(main(sys.argv[1:]))
