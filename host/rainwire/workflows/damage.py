"""The damage of each channel of SOURCEs on an S-N curve."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from rainwire.life.design import Service
from rainwire.life.piecewise import Curve
from rainwire.life.rules import DamageRules
from rainwire.sources.assessed import Assessor, ChannelDamage
from rainwire.sources.assessment import assess
from rainwire.sources.selection import Selection
from rainwire.workflows.fleet import Outcome, run_on_sources


def assess_sources(
    sources: Sequence[Path],
    curve: Curve,
    rules: DamageRules,
    selection: Selection,
    scheduler: str | None = None,
    service: Service | None = None,
) -> list[Outcome[list[ChannelDamage]]]:
    assessor = Assessor(curve, rules, service or Service())
    work = partial(assess, selection=selection, assessor=assessor)
    return run_on_sources(work, sources, scheduler)
