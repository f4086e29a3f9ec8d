"""Lets `python -m mcgen` stand for `mcgen`."""

from mcgen.cli import main

if __name__ == "__main__":
    main(prog_name="mcgen")
