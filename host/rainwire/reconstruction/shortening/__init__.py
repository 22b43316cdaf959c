"""The least load that keeps a share of the damage: of a count, by cycles, or in time."""
