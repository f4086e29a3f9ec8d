"""The comparison with peers, at four times the length of `mcgen bench`. Takes the same arguments."""

import sys

from mcgen.cli import main

if __name__ == "__main__":
    main(["bench", "--effort", "4", *sys.argv[1:]], prog_name="mcgen")
