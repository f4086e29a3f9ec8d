"""The release number, which the build and every stored file read."""

__version__ = "0.2.0"
