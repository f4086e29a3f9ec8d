"""Configs: reading and checking them, and handing their plans to the simulation."""
