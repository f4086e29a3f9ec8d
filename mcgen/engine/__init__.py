"""Running a plan: series, tallies, the driver and its checkpoints."""
