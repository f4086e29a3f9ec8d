"""What a table records of its own weaknesses, and the words for them.

Each record is an array on the table's axes, and is kept only if it is not all zeros.
"""

from dataclasses import replace

import numpy as np

from mcgen.base.errors import listed
from mcgen.base.failures import Failure
from mcgen.show.grid import Grid

CARRIED = "carried by few"
# The label of the failed replications, where they are shown beside the measures.
FAILED = "failed"
# Follows a number whose error cannot be trusted.
DOUBT = "?"
_LEAST_SHARE_SHOWN = 5e-4


def failures_of(cause: Failure) -> str:
    return f"failures because {cause.words}"


def causes(table: Grid) -> str:
    """Of all the table's failures, the commonest cause first; nothing if none is known."""
    counts = {cause: int(np.sum(table._diagnostics.get(failures_of(cause), 0))) for cause in Failure}
    found = sorted(filter(counts.get, counts), key=lambda cause: -counts[cause])
    if found in ([], [Failure.UNKNOWN]):
        return ""
    total = sum(counts.values())
    each = (f"{cause.words} ({100 * counts[cause] / total:.3g}%)" for cause in found)
    return f"The cause: {found[0].words}." if len(found) == 1 else f"The causes: {listed(each)}."


def approximation(table: Grid) -> str:
    if table._details.get("bootstrap") != "warp":
        return ""
    return "The values are approximate: they come from the warp-speed bootstrap, with one resample to a replication."


def doubts(table: Grid) -> list[str]:
    """Why values may be wrong by more than their standard errors say."""
    if not np.any(carried := table._diagnostics.get(CARRIED, 0)):
        return []
    return [
        f"A few replications carry {np.sum(carried)} of the {table.value.size} values (shown with {DOUBT}), so "
        "their standard errors cannot be trusted. Raise the replications; if the values have no bound, "
        "their true moments may be infinite."
    ]


def left_out(table: Grid) -> str:
    share = np.max(table.failures / table.replications)
    return f"Up to {share:.1%} of a cell's replications had no value." if share >= _LEAST_SHARE_SHOWN else ""


def with_failed_share(table: Grid) -> Grid:
    """A table of measures with one more, the share of replications that failed, unless that is negligible."""
    shares = table.failures / table.replications
    if "measure" not in table.axes or shares.max() < _LEAST_SHARE_SHOWN:
        return table
    axis = list(table.axes).index("measure")
    longer = table._mapped(lambda array: np.concatenate([array, np.zeros_like(array.take([0], axis))], axis))
    np.moveaxis(longer.value, axis, 0)[-1] = shares.max(axis)
    return replace(longer, axes=table.axes | {"measure": (*table.axes["measure"], FAILED)})
