"""What a program can rely on: names, arguments, commands, flags, settings and JSON keys.

A surface has `facts`, which a later release may only add to, and for each function and command
what it `requires`, which a later release may only take from. To write down a release's surface,
put its packages and `tests` on PYTHONPATH, and run `python -m support.surface ITS_DOCS OUT.json`.
"""

import dataclasses
import inspect
import io
import json
import re
import shutil
import sys
import tempfile
from contextlib import chdir, redirect_stderr, redirect_stdout
from importlib import import_module
from pathlib import Path

import click
import numpy as np

import rainwire
from rainwire import cli
from rainwire.board.config import load_config
from rainwire.board.deploy import Deployment
from rainwire_core import wire
from support.processes import simulated
from support.shared import ROOT

_FIXTURES = ROOT / "tests/fixtures"
_ON_A_BOARD = {
    "rainwire_board.sources": ["Source"],
    "rainwire_core.channel": ["Channel"],
    "rainwire_core.classing": ["even_edges"],
    "rainwire_core.generator": ["Generator"],
    "rainwire_core.group": ["GroupFilter"],
    "rainwire_core.placement": ["Placement"],
    "rainwire_core.randomness": ["Random", "seed_key"],
}
# These tune the firmware, and are no settings of the user's.
_TUNING = ("block", "outbox", "source")
_COMMAND_LINES = (
    "count load.csv",
    "count load.csv load.csv --channel sx",
    "damage load.csv --slope 5 --amplitude 99 --cycles 1e6 --below-knee haibach --goodman 9000",
    "loops load.csv --material steel.toml --channel ex",
    "filter load.csv --gate 20 -o kept.csv",
    "planes load.csv --material steel.toml --stress xx=sx --stress xy=txy --step 45",
    "combine load.csv --repeat 3",
    "export load.csv -o points.csv",
    "reconstruct load.csv --channel sx --rate 100 -o rig.csv",
    "replay load.csv --archive replayed.db",
    "verify replayed.db --against load.csv",
    "runs archive.db",
    "report archive.db",
    "record PORT --archive recorded.db --once",
    "play PORT load.csv --channel sx --frequency 200 --ramp 0.01",
    "demo",
    "info load.csv",
    "damage load.csv --channel sx --curve ec3:71 --distance 1 --design-km 1000 --classes 32",
    "extrapolate load.csv --channel sx --times 10 --seed 1 -o longer.json",
    "shorten load.csv --keep 0.9 -o shorter.csv",
    "collect card.rwl --archive collected.db",
    "runs collected.db --trips",
    "deploy --dry-run --config gauges.toml",
)


class Surface:
    """With a `manual`, it takes only those members of a class that the manual names, as `.name`."""

    def __init__(self, manual=None):
        self.facts, self.requires = set(), {}
        self._words = manual and set(re.findall(r"\.([a-z_]+)", manual))

    def add_names(self):
        packages = ("rainwire", "rainwire.life", "rainwire.multiaxial", "rainwire.conditioning")
        public = {name: import_module(name).__all__ for name in packages} | _ON_A_BOARD
        for module, names in public.items():
            for name in names:
                self._add(f"{module}.{name}", getattr(import_module(module), name))
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            _write_inputs()
            with rainwire.open_archive("archive.db") as archive:
                for label, result in _results(archive).items():
                    self._add_members(label, result)

    def add_wire(self):
        self.facts |= {f"wire.{name} = {v}" for name, v in vars(wire).items() if name.isupper()}

    def add_commands(self):
        group = cli._rainwire
        for name in group.list_commands(None):
            parameters = group.get_command(None, name).params
            arguments = [p for p in parameters if isinstance(p, click.Argument)]
            options = [p for p in parameters if isinstance(p, click.Option)]
            self.facts.add(f"rainwire {name}")
            self.facts |= {f"rainwire {name}: argument {at}" for at in range(len(arguments))}
            self.facts |= {f"rainwire {name}: many arguments" for p in arguments if p.nargs < 0}
            for option in options:
                for flag in (*option.opts, *option.secondary_opts):
                    self._add_flag(f"rainwire {name} {flag}", option)
            self.requires[f"rainwire {name}"] = [
                *(f"argument {at}" for at, p in enumerate(arguments) if p.required),
                *(p.opts[-1] for p in options if p.required),
            ]

    def add_settings(self):
        for path in sorted(_FIXTURES.glob("logger-*.toml")):
            settings = json.loads(json.dumps(load_config(path)[0].for_board()))
            settings.get("card", {}).pop("buffer", None)
            chosen = {key: value for key, value in settings.items() if key not in _TUNING}
            self.facts |= {f"{path.name}: {key} = {value!r}" for key, value in _leaves(chosen)}
        material = dataclasses.asdict(rainwire.Material.load(_FIXTURES / "material-1.toml"))
        self.facts |= {f"material-1.toml: {key} = {value!r}" for key, value in _leaves(material)}

    def add_json(self):
        self.facts |= {f"deploy --json: .{field.name}" for field in dataclasses.fields(Deployment)}
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            _write_inputs()
            for line in _COMMAND_LINES:
                for key, value in _leaves(_printed(line.split())):
                    key = f"{line.split()[0]} --json: {re.sub(r'[0-9]+]', ']', key)}"
                    self.facts.add(key)
                    if value is not None:
                        self.facts.add(f"{key} is {_kind(value)}")

    def _add_flag(self, label, option):
        self.facts.add(f"{label} takes {0 if option.is_flag else option.nargs} values")
        if option.multiple:
            self.facts.add(f"{label} repeats")
        self.facts |= {f"{label} {choice}" for choice in getattr(option.type, "choices", ())}

    def _add(self, label, value):
        self.facts.add(label)
        if inspect.isroutine(value) or inspect.isclass(value):
            self._add_signature(label, value)
        if inspect.isclass(value):
            self._add_members(label, value)

    def _add_members(self, label, owner):
        fields = dataclasses.fields(owner) if dataclasses.is_dataclass(owner) else ()
        for name in {*dir(owner), *(field.name for field in fields)}:
            if not name.startswith("_") and (not self._words or name in self._words):
                self.facts.add(f"{label}.{name}")
                if inspect.isroutine(inspect.getattr_static(owner, name, None)) and callable(
                    member := getattr(owner, name)
                ):
                    self._add_signature(f"{label}.{name}", member)

    def _add_signature(self, label, function):
        parameters = inspect.signature(function).parameters.values()
        for at, parameter in enumerate(parameters):
            self.facts.add(f"{label}({parameter.name})")
            if parameter.kind is not parameter.KEYWORD_ONLY:
                self.facts.add(f"{label}({parameter.name}) is argument {at}")
            if parameter.default is not parameter.empty:
                self.facts.add(f"{label}({parameter.name}={parameter.default!r})")
        self.requires[label] = [p.name for p in parameters if p.default is p.empty]


def _results(archive):
    """Return one of each object that a public function gives and that has no public name."""
    run, load = archive.run(), [0, 3e-3, -2e-3, 1e-3, -1e-3, 4e-3]
    count, life = rainwire.count(load), rainwire.life
    return {
        "archive": archive,
        "run": run,
        "run.points()": run.points("a"),
        "run.group()": run.group("both"),
        "run.stretches()[0]": run.stretches()[0],
        "run.events()[0]": run.events()[0],
        "run.trips()[0]": run.trips()[0],
        "read()": rainwire.read("load.csv"),
        "count()": count,
        "cycles()": rainwire.cycles(load),
        "damage()": rainwire.damage(count, rainwire.SNCurve(5)),
        "memory_loops()": rainwire.memory_loops(load),
        "stress_strain_loops()": life.stress_strain_loops(
            load, rainwire.Material.load("steel.toml")
        ),
        "range_mean()": life.range_mean(count),
        "range_counts()": life.range_counts(count),
        "level_crossings()": life.level_crossings(count),
        "peak_counts()": life.peak_counts(count),
    }


def _write_inputs():
    shutil.copy(_FIXTURES / "archive-1.db", "archive.db")
    shutil.copy(_FIXTURES / "material-1.toml", "steel.toml")
    shutil.copy(_FIXTURES / "card-1.rwl", "card.rwl")
    shutil.copy(_FIXTURES / "logger-2-gauges.toml", "gauges.toml")
    time = np.arange(200) / 100
    load = 200 * np.sin(31 * time) + 90 * np.sin(83 * time)
    rows = np.column_stack([time, load, load[::-1] / 2, 10 * load])
    header = "time [s],sx [MPa],txy [MPa],ex [microstrain]"
    np.savetxt("load.csv", rows, "%.6g", ",", header=header, comments="")


def _printed(arguments):
    if "PORT" in arguments:
        with simulated("load.csv") as (port, _):
            return _printed([port if word == "PORT" else word for word in arguments])
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err):
        status = cli.run([*arguments, "--json"])
    assert status == 0, (arguments, err.getvalue())
    return json.loads(out.getvalue())


def _leaves(value, key=""):
    """Yield each value's place in a document. A list with no table in it is one value."""
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from _leaves(inner, f"{key}.{name}")
    elif isinstance(value, list) and any(isinstance(inner, dict) for inner in value):
        yield key, None
        for at, inner in enumerate(value):
            yield from _leaves(inner, f"{key}[{at}]")
    else:
        yield key, None if value == [] else value


def _kind(value):
    return {bool: "true or false", str: "text", list: "a list"}.get(type(value), "a number")


PARTS = ("names", "wire", "commands", "settings", "json")


def describe(part, manual=None):
    surface = Surface(manual)
    getattr(surface, f"add_{part}")()
    return {"facts": sorted(surface.facts), "requires": dict(sorted(surface.requires.items()))}


def breaks(released, current):
    """Return what a program that was written against `released` would miss in `current`."""
    return sorted(set(released["facts"]) - set(current["facts"])) + [
        f"{label} now requires {name}"
        for label, names in released["requires"].items()
        for name in current["requires"].get(label, ())
        if name not in names
    ]


if __name__ == "__main__":
    docs, target = map(Path, sys.argv[1:])
    text = "".join(page.read_text("utf-8") for page in docs.glob("*.md"))
    target.write_text(json.dumps({part: describe(part, text) for part in PARTS}, indent=0) + "\n")
