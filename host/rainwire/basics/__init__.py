"""What every layer uses: array checks, compiling, names, units and strict TOML."""
