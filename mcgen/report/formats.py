"""The former home of `mcgen.display.lines`."""

from mcgen.display.lines import aligned_rows, one_line, without_repeats

__all__ = ["aligned_rows", "one_line", "without_repeats"]
