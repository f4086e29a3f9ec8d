from mcgen.simulation.parts import Entry, Part, power, power_entry, width_variance  # noqa: F401
