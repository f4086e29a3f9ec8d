"""Turn LaTeX tabulars into rows of plain text. Nothing is expanded or run."""

import contextlib
import functools
import re
from collections.abc import Iterator

from pylatexenc.latex2text import LatexNodes2Text

from mcgen.data.grid import Row
from mcgen.data.separators import tidy

_GROUP = r"\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\}"
_OPTION = r"(?:\[[^\[\]]{0,80}\])?"
_TABULAR = r"\{(?:tabular[*xy]?|longtable|array)\}"
_CAPTION = re.compile(rf"\\caption\*?{_OPTION}({_GROUP})")
_ROW_END = re.compile(
    rf"\\\\\*?(?:\[[-\d. ]+\w\w\])?|\\tabularnewline|\\end{_TABULAR}|\\begin{_TABULAR}{_OPTION}(?:{_GROUP})+"
)
_SPAN = re.compile(rf"\\multicolumn\{{(\d\d?)\}}{_GROUP}")
# Commands whose arguments are not printed. pylatexenc would print them.
_UNSEEN = re.compile(
    rf"\\(?:[hv]?phantom|[hv]space\*?|label|cline|noalign|usepackage|documentclass|begin|end|rowcolor|cellcolor"
    rf"|tnote|footnote){_OPTION}{_GROUP}{_OPTION}|\\cmidrule{_OPTION}(?:\(\w*\))?{_GROUP}"
    rf"|\\(?:setlength|resizebox|renewcommand|multirow|rule){_OPTION}(?:{_GROUP}|\\\w+){_GROUP}"
    rf"|\\(?:toprule|midrule|bottomrule|addlinespace|makebox){_OPTION}{_OPTION}"
)
_REWRITTEN = {
    rf"\\(?:diagbox|backslashbox){_OPTION}({_GROUP})": r"\1/",
    r"(?<=[\d)$])\^\{?(\*+|\\ast|\\dagger|[a-z])\}?": "*",
    r"\\times ?10\^\{?([-+]?\d+)\}?": r"e\1",
    r"\\(?:texttt|mbox)\b": "",
}
_CONVERTER = LatexNodes2Text(strict_latex_spaces=True)


def is_latex(text: str) -> bool:
    rows = sum("&" in line and "\\\\" in line for line in text.split("\n"))
    return rows > 1 or bool(re.search(rf"\\begin{_TABULAR}", text))


@functools.lru_cache(maxsize=4096)
def plain_text(source: str) -> str:
    """What a piece of LaTeX prints. One that cannot be parsed stays as it is."""
    if re.search(r"[\\{}~^]", source):
        for pattern, replacement in _REWRITTEN.items():
            source = re.sub(pattern, replacement, source)
        with contextlib.suppress(LookupError, TypeError, AttributeError, RecursionError):
            source = tidy(_CONVERTER.latex_to_text(source))
    return " ".join(source.replace("$", "").split())


def rows(text: str) -> Iterator[Row]:
    """Each table's caption comes first, wherever it stands. A label fills the first of the columns that it spans."""
    line, keys = 1, list[str]()
    for part in re.split(r"(?=\\begin\{(?:long)?table)", text):
        # mcgen explains its labels in comments above a table.
        earlier, keys = keys, re.findall(r"(?m)^% (Key: .*)", part)
        part = re.sub(r"(?<!\\)%.*", "", part)
        titles = [f"Table: {caption}" for caption in _CAPTION.findall(part)[:1]]
        yield from ((line, [plain_text(each)]) for each in titles + earlier)
        # The line breaks in what is dropped stay, so that rows keep their numbers.
        part = _ROW_END.sub(lambda found: r"\\" + "\n" * found[0].count("\n"), part)
        for pattern in _CAPTION, _UNSEEN:
            part = pattern.sub(lambda found: "\n" * found[0].count("\n"), part)
        for row in part.split(r"\\"):
            cells = []
            for source in re.split(r"(?<!\\)&", row):
                span = _SPAN.search(source)
                cells.append(plain_text(_SPAN.sub("", source).strip()))
                cells += [""] * (int(span[1]) - 1 if span else 0)
            yield line + row.rstrip().count("\n"), cells
            line += row.count("\n")
