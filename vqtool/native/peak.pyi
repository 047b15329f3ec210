def multiply_add(kind: int, rounds: int, /) -> int:
    """Keep the multipliers busy with int16, int32 or float32 (`kind` 0 to 2). Returns the count done."""
