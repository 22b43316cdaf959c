"""From counts to life: material memory, loops, damage, derived counts and combining runs."""
