"""Pin-level models of the bridge converters, from their datasheets, for the emulated Pico."""
