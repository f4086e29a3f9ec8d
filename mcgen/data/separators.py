"""Part lines of text into cells: find the separator, and see through quotes, rules, comments and padding."""

import csv
import re
from itertools import pairwise
from statistics import mode

from mcgen.base.errors import McgenError
from mcgen.data.numerals import is_number
from mcgen.data.questions import Offer, Question

Row = tuple[int, list[str]]
Line = tuple[int, str]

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
_COMMENT = re.compile(r"\s*#(?![,;\t]|[A-Z/0]+[!?]|N/A)")
_VECTOR = re.compile(r"\s*(?:[\w.]+\s*(?:<-|=)\s*)?(?:c\(|(?:np\.)?array\(\[|\[|\()([^\])]*)[\])]+[\s;]*")


def tidy(text: str) -> str:
    """Plain characters for typographic ones. The spaces that hold a number's digits together become no-break ones."""
    if text.isascii():
        return text.replace("\f", " ")
    return re.sub(r"\u00b7(?=\d)", ".", text.translate(_PLAIN))


def is_rule(line: str) -> bool:
    """Whether a line is blank, a ruled line, a code fence or Excel's `sep=;`. A dash or two is a missing value."""
    return bool(_RULE.fullmatch(line))


def _is_one_column(lines: list[str], mark: str, heading: str, decimal: str | None) -> bool:
    """Whether lines such as 17,88 or 1 234 are one number each. `mark` is their comma or space."""
    pieces = [line.split(mark) for line in lines]
    lengths = set(map(len, pieces))
    # Nothing in 120 190 230 points to thousands, as a short first group or a leading zero would.
    if max(lengths) > 2 and all(re.fullmatch(r"[1-9]\d\d", part) for parts in pieces for part in parts):
        return False
    if mark == " ":
        numbered = all(parts[0] == str(row) for row, parts in enumerate(pieces[:100], 1))
        return len(lengths) > 1 or (len(heading.split()) == 1 and not numbered)
    if decimal != "," and re.search(r",(?! )", heading):
        return False
    flags = all(parts[1:] in (["0"], ["1"]) for parts in pieces)
    if decimal == "," or len(lengths) > 1 or (heading and "," not in heading and not flags):
        return True
    if decimal == "." or "." in "".join(lines) or lengths != {2} or ("," in heading and flags):
        return False
    offers = Offer("it is one number", {"decimal": ","}), Offer("they are two", {"decimal": "."})
    raise Question(f"{lines[0]} may be one number with a decimal comma, or two columns", offers)


def _separator(lines: list[str], decimal: str | None) -> str:
    """What parts most of the lines that have a digit: " " for any run of blanks, and "" for nothing."""
    quoted = re.compile(r'"[^"]*"|^\[[\d.]+, ?[\d.]+\]$')  # Also an interval, such as [5, 12].
    sample = [quoted.sub('"0"', line) for line in lines[:200] + lines[200:][-200:]]
    body = [line for line in sample if re.search(r"\d", line)]
    plain = [line for line in body if not re.search(r"[a-z]{2} [a-z]{2}", line)]  # Without sentences.
    body = plain if len(plain) * 2 >= len(body) else body

    def most_have(pattern: str) -> bool:
        return sum(bool(re.search(pattern, line)) for line in body) * 2 > len(body)

    for separator in "\t;|":
        if most_have(re.escape(separator)):
            return separator
    whole = [line.strip() for line in body if is_number(line) and not line.rstrip().endswith(",")]
    if len(whole) >= 0.7 * len(body):
        mark = next((mark for mark in ", " if mark in "".join(whole)), "")
        first = next((index for index, line in enumerate(sample) if is_number(line)), 0)
        heading = sample[first - 1].strip() if first else ""
        return "" if not mark or _is_one_column(whole, mark, heading, decimal) else mark
    # In "1,5 2,25" and in "1,5, 2,25", the commas between digits are decimal marks.
    words = [word for line in body for word in re.split(r",? +", line.strip())]
    commas_in_numbers = most_have(r"\d,\d") and all(is_number(word) for word in words if "," in word)
    if commas_in_numbers and most_have(r"\d, ") and not most_have(r"\."):
        return ", "
    if most_have(",") and not (commas_in_numbers and most_have(r"\d +\w")):
        return ","
    return " " if most_have(r"\S +\S") else ""


def _by_blanks(lines: list[Line]) -> list[Row]:
    """Quotes and no-break spaces hold a cell together. So do single spaces in a header with wider gaps."""
    word = re.compile(r'"[^"]*"|[^ \t]+')
    rows = [(number, [cell.strip('"') for cell in word.findall(line)]) for number, line in lines]
    width = mode(len(cells) for _, cells in reversed(rows))
    for index, (number, line) in enumerate(lines[:30]):
        wide = re.split(r"\s{2,}", line.strip())
        if len(rows[index][1]) > width == len(wide):
            rows[index] = number, wide
    for (_, above), (number, line) in pairwise(lines):
        if line[0] == " " and (first := word.search(above)) and line[: first.end() + 1].isspace():
            if len(line.split()) < len(above.split()) and is_number(line.split()[0]):
                raise McgenError(f"row {number}: its first cell seems to be empty; write NA there")
    return rows


def _by_bars(line: str) -> list[str]:
    """A row of Markdown may begin and end with a bar, and hide one behind a backslash."""
    inner = re.sub(r"^\||(?<!\\)\|$", "", line.strip())
    return [cell.strip(' "').replace("\\|", "|") for cell in re.split(r"(?<!\\)\|", inner)]


def _by_csv(lines: list[Line], delimiter: str) -> list[Row]:
    rows: list[Row] = []
    reader = csv.reader((line + "\n" for _, line in lines), delimiter=delimiter, skipinitialspace=True)
    start = 0
    try:
        for cells in reader:
            if reader.line_num > start + 1 and any(re.search(r"\n\s*[-+.]?\d", cell) for cell in cells):
                raise csv.Error("a quotation mark is not closed on its line")
            rows.append((lines[start][0], list(map(str.strip, cells))))
            start = reader.line_num
    except csv.Error as error:
        raise McgenError(f"row {lines[start][0]}: {error}") from None
    return rows


def _without_padding(rows: list[Row]) -> list[Row]:
    """People press the tab key as often as it takes to line a column up. Then no row lacks a cell."""
    titles = next((index for index, (_, cells) in enumerate(rows) if sum(map(bool, cells)) > 1), 0)
    table = [cells for _, cells in rows[titles:]]
    if len({tuple(map(bool, cells)) for cells in table}) < 2 or any(map(is_number, table[0])):
        return rows
    has_row_names = not table[0][0] and any(cells[0] for cells in table)
    if has_row_names or len({len(cells) - cells.count("") for cells in table}) > 1:
        return rows
    return [(number, list(filter(None, cells))) for number, cells in rows]


def _plain_lines(text: str) -> tuple[list[Line], list[str]]:
    """The lines without rules, comments and what programs print around numbers; and notes on commented data."""
    if vector := _VECTOR.fullmatch(text):
        text = " ".join(vector[1].replace(",", " ").split()).replace(" ", "\n")
    elif text.lstrip().startswith("[1] "):  # As R prints a vector.
        text = "\n".join(re.sub(r"\[\d+\] ", "", text).split())
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    lines[:5000] = [(number, line) for number, line in lines[:5000] if not is_rule(line)]
    if all(re.fullmatch(r"\s*(\d+\.)? ?\|[^|]*\|\s*", line) for _, line in lines):  # As Stata lists its data.
        lines = [(number, line.split("|")[1]) for number, line in lines]
    comments = {number: line for number, line in lines if _COMMENT.match(line)} if "#" in text else {}
    labelled = {number for number, line in comments.items() if re.match(r"#\d+[,;\t ]", line)}
    if len(labelled) * 2 > len(lines):  # Units called #1, #2 and so on.
        comments = {number: line for number, line in comments.items() if number not in labelled}
    hidden = [number for number, line in comments.items() if re.match(r"[#\s]+([-+.]?\d|\w+[,;\t]\d)", line)]
    notes = [f"row {n} ({comments[n].strip()[:40]}) is a comment, and is left out" for n in hidden[:5]]
    return [line for line in lines if line[0] not in comments], notes


def parted(text: str, separator: str | None, decimal: str | None) -> tuple[list[Row], str, tuple[str, ...]]:
    """The rows of a text, its separator, and notes on the comments that look like data."""
    lines, notes = _plain_lines(text)
    if separator is None:
        declared = re.match(r'"?sep=([^" ])"? *\n', text)
        separator = declared[1] if declared else _separator([line for _, line in lines], decimal)
    if separator == " ":
        rows = _by_blanks(lines)
    elif separator == ", ":
        rows = [(number, line.strip(", ").split(", ")) for number, line in lines]
    elif separator == "|":
        rows = [(number, _by_bars(line)) for number, line in lines]
    elif not any(sign in text for sign in '" \t\u00a0' if sign != separator):  # Nothing to unquote or strip.
        rows = [(number, line.split(separator or None)) for number, line in lines]
    else:
        rows = _by_csv(lines, separator or "\x1f")
    rows = [row for row in rows if any(row[1])]
    return _without_padding(rows) if separator == "\t" else rows, separator, tuple(notes)
