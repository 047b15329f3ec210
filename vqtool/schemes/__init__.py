"""The schemes. `base` is the interface, and `registry` finds one by name."""
