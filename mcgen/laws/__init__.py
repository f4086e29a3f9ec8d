"""Families of lifetime laws, their members, and models: families with some parameters known."""
