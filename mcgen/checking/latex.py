"""Turn a LaTeX tabular into rows of plain text. Nothing is expanded or run."""

import re
import unicodedata
from collections.abc import Iterator

# A row: its line, and each cell's text with the count of columns that it spans.
SpannedRow = tuple[int, list[tuple[str, int]]]

_GROUP = r"\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\}"
_OPTION = r"(?:\[[^\[\]]{0,80}\])?"
_BEGIN = re.compile(
    rf"\\begin\{{(?:(?:tabular[*x]|tabulary)\}}{_GROUP}|(?:tabular|longtable|array)\}}){_OPTION}\s*({_GROUP})"
)
_CAPTION = re.compile(rf"\\caption\*?{_OPTION}({_GROUP})")
_UNSEEN = re.compile(
    rf"\\(?:[hv]?phantom|[hv]space\*?|label|cline|noalign|usepackage|documentclass|begin|end|rowcolor|cellcolor"
    rf"|tnote|footnote){_OPTION}{_GROUP}{_OPTION}|\\cmidrule{_OPTION}(?:\(\w*\))?{_GROUP}"
    rf"|\\(?:setlength|renewcommand|multirow|rule){_OPTION}(?:{_GROUP}|\\\w+){_GROUP}"
    rf"|\\(?:toprule|midrule|bottomrule|addlinespace|makebox){_OPTION}"
)
_SPAN = re.compile(rf"\\multicolumn\{{(\d{{1,3}})\}}{_GROUP}")
_SYMBOLS = {
    "textbackslash": "\\",
    "backslash": "\\",
    "setminus": "\\",
    "textasciitilde": "~",
    "textasciicircum": "^",
    "textless": "<",
    "textgreater": ">",
    "textbar": "|",
    "pm": "\u00b1",
    "cdot": "\u00b7",
    "infty": "\u221e",
    "sqrt": "\u221a",
    "le": "\u2264",
    "ge": "\u2265",
    "quad": " ",
    "par": " ",
}


def _command(match: re.Match[str]) -> str:
    name = match[1]
    if not name.isalpha():
        return name if name in "&%$#_{}" else " " * (name in " ;:")
    try:
        case = "CAPITAL" if name[0].isupper() else "SMALL"
        return unicodedata.lookup(f"GREEK {case} LETTER {name.upper().replace('LAMBDA', 'LAMDA')}")
    except KeyError:
        return _SYMBOLS.get(name, "")


def plain_text(source: str) -> str:
    source = re.sub(rf"\\(?:diagbox|backslashbox){_OPTION}({_GROUP})", r"\1/", source)
    source = re.sub(r"(?<=[\d)$])\^\{?(\*+|\\ast|\\dagger|[a-z])\}?", "*", source)
    source = re.sub(r"\s*\\times\s*10\^\{?([-+]?\d+)\}?", r"e\1", source)
    text = re.sub(r"\\([a-zA-Z]+|.)|[{}$]", lambda match: _command(match) if match[1] else "", source)
    return " ".join(text.replace("~", " ").split())


def is_latex(text: str) -> bool:
    return bool(_BEGIN.search(text)) or sum("&" in line and "\\\\" in line for line in text.split("\n")) > 1


def _split_at_points(columns: str) -> set[int]:
    """The columns that hold only the decimals of the one before, as in r@{.}l."""
    columns = re.sub(_GROUP, "", columns[1:-1].replace("@{.}", "."))
    kinds = re.findall(r"\.?[a-zA-Z]", columns)
    return {index for index, kind in enumerate(kinds) if kind[0] == "."}


def _cells(row: str, decimals: set[int]) -> list[tuple[str, int]]:
    cells: list[tuple[str, int]] = []
    column = 0
    for source in re.split(r"(?<!\\)&", row):
        span = _SPAN.search(source)
        text, width = plain_text(_SPAN.sub("", source)), max(1, int(span[1])) if span else 1
        if column in decimals and cells:
            cells[-1] = f"{cells[-1][0]}.{text}" if text else cells[-1][0], cells[-1][1]
        else:
            cells.append((text, max(1, len(set(range(column, column + width)) - decimals))))
        column += width
    return cells


def rows(text: str) -> Iterator[SpannedRow]:
    """Captions and other text come as rows of one cell."""
    text = re.sub(r"(?m)^% (Key: .*)", r"\\\\Table: \1\\\\", text)  # What a label stands for.
    text = re.sub(r"(?<!\\)%.*", "", text)
    # The breaks within what is dropped stay, so that rows keep their line numbers.
    text = _CAPTION.sub(lambda match: rf"\\Table: {match[1]}\\", text)
    text = _BEGIN.sub(lambda match: rf"\\\columns{match[1]}\\", text)
    text = re.sub(r"\\end\{(tabular[*xy]?|longtable|array)\}", r"\\\\", text)
    text = _UNSEEN.sub(lambda match: "\n" * match[0].count("\n"), text)
    line, decimals = 1, set[int]()
    for row in re.split(r"\\\\\*?(?:\[[-\d. ]+\w\w\])?|\\tabularnewline", text):
        if row.startswith(r"\columns"):
            decimals = _split_at_points(row.removeprefix(r"\columns"))
        else:
            yield line + row.rstrip().count("\n"), _cells(row, decimals)
        line += row.count("\n")
