"""`[[group]]`: channels that are also filtered together."""

from rainwire.basics.matching import match_names
from rainwire.basics.strict_toml import TomlTable
from rainwire.link.description import ChannelSettings, Group
from rainwire_core.group import DEFAULT_WINDOW, MAX_WINDOW, MIN_LANES
from rainwire_core.multiaxial import MAX_LANES

_GROUP_KEYS = ("name", "channels", "weights", "gate", "window")


def group_settings(top: TomlTable, channels: tuple[ChannelSettings, ...]) -> tuple[Group, ...]:
    groups: list[Group] = []
    names = [channel.name for channel in channels]
    for number, table in enumerate(top.tables("group", _GROUP_KEYS), 1):
        members = match_names(tuple(table.texts("channels")), names, f"{table.where}: the logger")
        if not MIN_LANES <= len(members) <= MAX_LANES:
            table.refuse("channels", f"must be {MIN_LANES} to {MAX_LANES}, not {len(members)}")
        taken = [*members, *(member for group in groups for member in group.channels)]
        if len(set(taken)) < len(taken):
            table.refuse("channels", "must each stand once, in one group")
        weights = (
            table.numbers("weights", len(members)) if "weights" in table else [1.0] * len(members)
        )
        if min(weights) <= 0:
            table.refuse("weights", "must be above 0")
        name = table.text("name", f"group {number}")
        if name in (*names, *(group.name for group in groups)):
            table.refuse("name", "must not be that of a channel or another group")
        window = table.whole("window", 16, MAX_WINDOW, DEFAULT_WINDOW)
        chosen = {member: channels[member] for member in members}
        groups.append(Group.design(name, chosen, weights, table.positive("gate"), window))
    return tuple(groups)
