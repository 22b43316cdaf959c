"""Counts in files. As JSON they are what `count --json` prints, and a SOURCE."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rainwire.basics.arrays import as_finite
from rainwire.basics.json_text import json_pieces, read_json
from rainwire.counting.channels import ChannelCount
from rainwire.counting.rainflow import Rainflow
from rainwire.files.atomic import whole_file
from rainwire.files.names import distinct
from rainwire.files.npy import METADATA
from rainwire.files.results import matrix_table
from rainwire.files.tables import RPC_SUFFIXES, TABLE_FORMAT, check_table, write_table

FORMAT = "rainwire count"
VERSION = 1


def counts_document(
    counts: Sequence[ChannelCount], sources: Sequence[str] | None = None
) -> dict[str, Any]:
    """Return counts for `json_pieces`. `sources` names each one's file, if several."""
    entries = [_entry(count) for count in counts]
    if sources is not None:
        entries = [{"source": s} | entry for s, entry in zip(sources, entries, strict=True)]
    return {"format": FORMAT, "version": VERSION, "channels": entries}


def qualified(counts: Sequence[ChannelCount], sources: Sequence[str] | None) -> list[ChannelCount]:
    """Return the counts named `source: channel`, if there are sources."""
    if sources is None:
        return list(counts)
    return [replace(c, name=f"{s}: {c.name}") for s, c in zip(sources, counts, strict=True)]


def check_counts_path(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Raise now what `write_counts` would raise about its path after a long computation."""
    check_table(path, inputs)
    if path.suffix.lower() in RPC_SUFFIXES:
        raise ValueError(
            "RPC III holds histories, not counts; write .json, .csv, .npz or .parquet, "
            "or make a history with `rainwire reconstruct`"
        )


def write_counts(
    path: Path,
    counts: Sequence[ChannelCount],
    inputs: Iterable[Path] = (),
    sources: Sequence[str] | None = None,
) -> None:
    """Write a saved count (.json), each channel's arrays (.npz), or else a table of cells."""
    inputs = list(inputs)
    check_counts_path(path, inputs)
    if path.suffix.lower() == ".json":
        with whole_file(path, inputs) as partial, partial.open("w", encoding="utf-8") as text:
            text.writelines(json_pieces(counts_document(counts, sources)))
            text.write("\n")
    elif path.suffix.lower() == ".npz":
        with whole_file(path, inputs) as partial, partial.open("wb") as file:
            np.savez_compressed(file, **_arrays(qualified(counts, sources)))
    else:
        table = matrix_table(qualified(counts, sources))
        write_table(path, table.columns, table.blocks, inputs=inputs)


def read_counts(path: Path) -> list[ChannelCount]:
    try:
        document = read_json(path.read_bytes())
        if int(document.get("version", VERSION)) > VERSION:
            raise ValueError(f"its version is {document['version']}; upgrade rainwire to read it")
        if document.get("format") == TABLE_FORMAT:
            raise ValueError("it is a table; to read one back, write it as .csv, .npz or .parquet")
        if document.get("format", FORMAT) != FORMAT:
            raise ValueError(f"it is a {document['format']}")
        entries = document["channels"]
        if not entries:
            raise ValueError("it has no channel")
        counts = [_count(entry) for entry in entries]
        if len({count.name for count in counts}) < len(counts) and "source" in entries[0]:
            return qualified(counts, [entry["source"] for entry in entries])
        return counts
    except KeyError as error:
        raise ValueError(f"{path} is not a saved count: it has no {error}") from error
    except (AttributeError, OverflowError, RecursionError, TypeError, ValueError) as error:
        raise ValueError(f"{path} is not a saved count that can be read: {error}") from error


def _entry(count: ChannelCount) -> dict[str, Any]:
    rainflow = count.rainflow
    return {
        "name": count.name,
        "unit": count.unit,
        "samples": rainflow.samples,
        "rate": count.rate,
        "classes": rainflow.classes,
        "limits": list(rainflow.limits),
        "gate": rainflow.gate,
        "symmetric": rainflow.symmetric,
        "cycles": int(rainflow.matrix.sum()),
        "clipped": rainflow.clipped,
        "skipped": rainflow.skipped,
        "lost": count.lost,
        "notes": list(count.notes),
        "matrix": rainflow.matrix,
        "residue": rainflow.residue.tolist(),
    }


def _count(entry: dict[str, Any]) -> ChannelCount:
    def optional(key: str, kind: type) -> Any:
        if entry.get(key) is not None and as_finite(entry[key], f"its {key}") < 0:
            raise ValueError(f"its {key} cannot be {entry[key]}")
        return None if entry.get(key) is None else kind(entry[key])

    rainflow = Rainflow(
        entry["matrix"],
        entry["residue"],
        entry["limits"],
        entry.get("symmetric", False),
        gate=optional("gate", float),
        samples=optional("samples", int),
        skipped=int(entry.get("skipped", 0)),
        clipped=int(entry.get("clipped", 0)),
    )
    notes = tuple(map(str, entry.get("notes", ())))
    name, unit = str(entry["name"]), str(entry.get("unit") or "")
    rate, lost = optional("rate", float), optional("lost", int) or 0
    return ChannelCount(name, unit, rainflow, rate, notes, lost)


def _arrays(counts: Sequence[ChannelCount]) -> dict[str, Any]:
    names = distinct([count.name for count in counts])
    arrays: dict[str, Any] = {METADATA: json.dumps({"format": FORMAT, "version": VERSION})}
    for name, count in zip(names, counts, strict=True):
        arrays[f"{name}/unit"] = count.unit
        for part in ("matrix", "residue", "edges"):
            arrays[f"{name}/{part}"] = getattr(count.rainflow, part)
    return arrays
