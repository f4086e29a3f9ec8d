"""The former home of `mcgen.display.numbers`."""

from mcgen.display.numbers import as_json, concise, decimals, plain, rounded, with_error

__all__ = ["as_json", "concise", "decimals", "plain", "rounded", "with_error"]
