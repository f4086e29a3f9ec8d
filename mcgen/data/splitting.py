"""Split lines into cells: what the readers of data files and of printed tables share."""

import csv
import re

NO_BREAK_SPACE = "\u00a0"
_PLAIN = str.maketrans(
    dict.fromkeys("\u2212\u2013\u2010\u2011\u2012", "-")
    | dict.fromkeys("\u202f\u2009\u2007", NO_BREAK_SPACE)
    | dict.fromkeys("\u2002\u2003\u3000\f", " ")
    | dict.fromkeys("\u200b\u00ad", "")
    | {"\U0001d6fc": "\u03b1", "\U0001d45b": "n"}  # Mathematical italics, as copied from a PDF.
    | {chr(0xFF01 + i): chr(0x21 + i) for i in range(94)}  # Full-width forms, from East Asian keyboards.
)
_STROKE = r"-=_\u2014\u2500-\u257f"
_RULE = re.compile(
    rf"(?=.*([{_STROKE}]{{3}}|[|+\u2500-\u257f]))[{_STROKE}+|:\s]*|\s*(```\w*|\"?sep=.\"?)?\s*"
)


def tidy(text: str, gap: str = " ") -> str:
    """Plain characters for typographic ones. `gap` replaces the spaces that hold a number's digits together."""
    if text.isascii():
        return text.replace("\f", " ")
    return re.sub(r"\u00b7(?=\d)", ".", text.translate(_PLAIN)).replace(NO_BREAK_SPACE, gap)


def is_rule(line: str) -> bool:
    """Whether a line is blank, a ruled line, a code fence or Excel's `sep=;`. A dash or two is a missing value."""
    return bool(_RULE.fullmatch(line))


def fields(line: str, separator: str) -> list[str]:
    """The cells of one line, without their quotes or padding. With `|`, the line is a row of Markdown."""
    if separator == "|":
        cells = re.split(r"(?<!\\)\|", line.strip().removeprefix("|"))
        return [cell.strip().replace("\\|", "|") for cell in cells]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        cells = line.split(separator)
    return [cell.strip() for cell in cells]


def words(line: str) -> list[str]:
    """The cells of a line that blanks part. Quotes and no-break spaces hold a cell together."""
    if line.isascii() and '"' not in line:
        return line.split()
    return [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|([^ \t]+)', line)]
