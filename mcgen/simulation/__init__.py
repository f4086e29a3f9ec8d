"""From a config to tables: reading, planning, tallies, the driver and its checkpoints."""
