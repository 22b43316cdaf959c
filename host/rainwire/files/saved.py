"""Counts as JSON: what `count --json` prints, and what is a SOURCE once it is saved."""

import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from rainwire.channels import ChannelCount
from rainwire.counting.rainflow import Rainflow
from rainwire.files.atomic import whole_file

FORMAT = "rainwire count"
VERSION = 1


def counts_document(counts: Sequence[ChannelCount]) -> dict[str, Any]:
    return {"format": FORMAT, "version": VERSION, "channels": [_entry(count) for count in counts]}


def write_counts(path: Path, counts: Sequence[ChannelCount], inputs: Iterable[Path] = ()) -> None:
    with whole_file(path, inputs) as partial:
        partial.write_text(json.dumps(counts_document(counts)) + "\n", encoding="utf-8")


def read_counts(path: Path) -> list[ChannelCount]:
    try:
        document = json.loads(path.read_bytes())
        if document.get("version", VERSION) > VERSION:
            raise ValueError(f"its version is {document['version']}; upgrade rainwire to read it")
        return [_count(entry) for entry in document["channels"]]
    except KeyError as error:
        raise ValueError(f"{path} is not a saved count: it has no {error}") from error
    except (AttributeError, TypeError, ValueError) as error:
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
        "notes": list(count.notes),
        "matrix": rainflow.matrix.tolist(),
        "residue": rainflow.residue.tolist(),
    }


def _count(entry: dict[str, Any]) -> ChannelCount:
    def optional(key: str, kind: type) -> Any:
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
    return ChannelCount(
        str(entry["name"]), str(entry.get("unit") or ""), rainflow, optional("rate", float), notes
    )
