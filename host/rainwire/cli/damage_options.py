"""The options that say how loads turn into damage: the S-N curve, and the rules of the sum."""

import click

from rainwire.cli.life_output import residue_option
from rainwire.cli.options import grouped
from rainwire.life.design import Service
from rainwire.life.miner import EQUIVALENT_CYCLES
from rainwire.life.rules import DamageRules
from rainwire.life.sn_curve import BELOW_KNEE
from rainwire.workflows.curves import make_curve

curve_options = grouped(
    "curve",
    make_curve,
    click.option(
        "--curve",
        "named",
        metavar="NAME|FILE",
        help="A design code's curve in MPa, such as ec3:71, dnv:D or iiw:90, or a TOML file.",
    ),
    click.option("--slope", type=float, metavar="K", help="The curve's slope. Default: 5."),
    click.option(
        "--amplitude", type=float, metavar="S", help="A point of the curve, as an amplitude."
    ),
    click.option(
        "--range", "range_", type=float, metavar="S", help="That point, as a range instead."
    ),
    click.option("--cycles", type=float, metavar="N", help="Cycles to failure at that point."),
    click.option(
        "--below-knee",
        type=click.Choice(BELOW_KNEE),
        help="The same slope (default), an endurance limit, or Haibach's slope 2K - 1.",
    ),
    click.option("--knee-cycles", type=float, metavar="N", help="The knee. Default: at --cycles."),
)

_LOAD_OPTIONS = (
    click.option(
        "--goodman", type=float, metavar="RM", help="Correct means by this tensile strength."
    ),
    click.option("--fkm", type=float, metavar="M", help="Correct means by this FKM sensitivity."),
    click.option(
        "--scale",
        type=float,
        default=1.0,
        metavar="F",
        help="Multiply loads by this, to reach the curve's unit. Default: 1.",
    ),
)

_exact_option = click.option(
    "--exact", is_flag=True, help="Use no classes, even where --gate is given."
)

load_options = grouped("rules", DamageRules, *_LOAD_OPTIONS)
# The rules that bear on a share of the damage.
share_options = grouped("rules", DamageRules, *_LOAD_OPTIONS, residue_option, _exact_option)

rule_options = grouped(
    "rules",
    DamageRules,
    *_LOAD_OPTIONS,
    click.option(
        "--equivalent-cycles",
        type=float,
        default=EQUIVALENT_CYCLES,
        metavar="N",
        help="Cycles of the damage-equivalent load. Default: 1e6.",
    ),
    residue_option,
    _exact_option,
    click.option(
        "--miner-sum",
        type=float,
        default=1.0,
        metavar="D",
        help="The damage at which life ends. Default: 1.",
    ),
)

service_options = grouped(
    "service",
    Service,
    click.option("--distance", type=float, metavar="KM", help="How far each SOURCE's run goes."),
    click.option("--design-hours", type=float, metavar="H", help="The life that is needed."),
    click.option("--design-km", type=float, metavar="KM", help="That life, as a distance instead."),
)
