"""Check single precision at the corners of the range in which `mcgen/statistics/linear_forms.py` allows it.

Takes the replications, by default 1,000,000. The exit status is 1 if a probability moves by a tenth of its
standard error.
"""

import sys
from collections.abc import Iterator

from both_precisions import both_precisions, largest_move

from mcgen.designs.design import COMPLETE, Group
from mcgen.engine.sharing import LONGEST_IN_SINGLE, in_single
from mcgen.engine.streams import LONGEST_SHARED, Draw
from mcgen.laws.law import Law, law
from mcgen.procedures.catalogue import find_procedure
from mcgen.procedures.linear_forms import FEWEST_OBSERVED, SHAPES, Form
from mcgen.procedures.parsing import parse

LAWS = ["exponential", "normal"] + [
    f"{family} shape={shape}" for family in ("ged", "weibull", "gamma") for shape in SHAPES
]
GAPS = "lilliefors", "kuiper", "cramer_von_mises", "watson"
SHAPED = "t1", "t2", "ppcc", "blue_p", "blue_r1", "blue_r2", "blue_r3"


def form(name: str, **given: object) -> tuple[str, Form]:
    cell = parse(find_procedure(name), given)
    return cell.key, cell.procedure.evaluator(cell)


def sorted_forms(n: int) -> dict[str, Form]:
    """With the weights of every law, complete and censored as heavily as is allowed."""
    return dict(
        [form("gini", n=n)]
        + [
            form(name, n=n, distribution=spec, censored=censored)
            for name in SHAPED
            for spec in LAWS
            for censored in {0, n - FEWEST_OBSERVED}
        ]
    )


def trials() -> Iterator[tuple[Law, int, bool, dict[str, Form]]]:
    for n in FEWEST_OBSERVED, LONGEST_SHARED:
        distances = [dict(form(name, n=n) for name in names) for names in (GAPS, ["anderson_darling"])]
        for forms in *distances, sorted_forms(n):
            for spec in LAWS:
                yield law(spec), n, True, forms
    for n in FEWEST_OBSERVED, LONGEST_IN_SINGLE:
        yield law("exponential"), n, False, dict([form("hnbuet", n=n)])


def main(replications: int) -> int:
    worst = 0.0
    for sampled, n, ordered, forms in trials():
        draw, moves = Draw((Group(n, COMPLETE, sampled),), ordered), {}
        allowed = [name for name in forms if in_single(draw, forms[name])]
        most = max(1, 4 * 10**7 // replications)
        for names in (allowed[start : start + most] for start in range(0, len(allowed), most)):
            pairs = zip(*both_precisions(draw, [forms[name] for name in names], replications), strict=True)
            moves |= {name: largest_move(*pair) for name, pair in zip(names, pairs, strict=True)}
        name = max(moves, key=moves.__getitem__)
        print(
            f"{sampled.label:18} {len(moves):3} statistics; largest move {moves[name]:.3f}, of {name}",
            flush=True,
        )
        worst = max(worst, moves[name])
    return int(worst >= 0.1)


if __name__ == "__main__":
    sys.exit(main(int(float(sys.argv[1])) if sys.argv[1:] else 10**6))
