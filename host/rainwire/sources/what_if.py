"""The options that would settle what is suspect in a SOURCE, so that their effect can be told."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

from rainwire.conditioning.inspection import Suspect
from rainwire.conditioning.steps import Zero
from rainwire.files import progress
from rainwire.sources.selection import Selection

Result = TypeVar("Result")

# Each takes a pass or two over the source.
_MOST_TRIED = 5


def is_zeroing(option: str) -> bool:
    return option.startswith("--zero ")


class Remedies:
    """Options as the user would write them, each with the channels that it is meant for."""

    def __init__(self, selection: Selection) -> None:
        self._selection = selection
        self._options: dict[str, tuple[Selection, list[str]]] = {}

    def for_suspects(self, name: str, suspects: Sequence[Suspect], rate: float | None) -> None:
        selection, steps = self._selection, self._selection.conditioning
        for each in suspects:
            if each.kind == "spike":
                despiked = replace(selection, conditioning=replace(steps, despike=True))
                self._add("--despike", name, despiked)
            elif each.kind == "dropout" and each.alike:
                reading = selection.reading
                reading = replace(reading, missing=(*reading.missing, repr(each.value)))
                self._add(f"--missing {each.value!r}", name, replace(selection, reading=reading))
            elif each.kind == "drift" and rate and each.cut_off(rate) < (steps.low_pass or rate):
                steady = replace(
                    selection, conditioning=replace(steps, high_pass=each.cut_off(rate))
                )
                self._add(f"--high-pass {each.cut_off(rate):g}", name, steady)

    def for_offset(self, name: str, start: float | None = None) -> None:
        """Try zeroing a channel, at its `start` if it has no samples, unless the user has."""
        steps = self._selection.conditioning
        if steps.zero is None and not steps.high_pass:
            zero: Zero = "first" if start is None else float(f"{start:.6g}")
            zeroed = replace(self._selection, conditioning=replace(steps, zero=zero))
            self._add(f"--zero {zero}", name, zeroed)

    def tried(
        self, work: Callable[[Selection, tuple[str, ...]], Mapping[str, Result]]
    ) -> Iterator[tuple[str, str, Result]]:
        """Yield each option, a channel, and its result from `work`. What is refused goes unsaid."""
        for option, (selection, names) in list(self._options.items())[:_MOST_TRIED]:
            try:
                with progress.watching(None):
                    results = work(selection, tuple(names))
            except ValueError:
                continue
            yield from ((option, name, result) for name, result in results.items())

    def _add(self, option: str, name: str, selection: Selection) -> None:
        self._options.setdefault(option, (selection, []))[1].append(name)
