"""What `make bench` measures. Each module has `run(data: Path)`; `rig` holds what they share."""
