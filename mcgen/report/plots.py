"""The former home of `mcgen.display.figures`."""

from mcgen.display.figures import file_format, literal, picture, save, single

__all__ = ["file_format", "literal", "picture", "save", "single"]
