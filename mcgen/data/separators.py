"""Part lines of text into cells: find the separator, and see through quotes, rules, comments and padding."""

import csv
import re
from collections import Counter
from itertools import islice
from operator import itemgetter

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
_BOXED = re.compile(r"\s*(\d+\.)? ?\|([^|]*)\|\s*")
_R_INDEX = re.compile(r"^\s*\[\d+\] ")
_DATE = re.compile(r"\d/\d\d?/\d|\d[- ]?[A-Za-z]{3}[- ]?\d\d")
_OPENING = re.compile(r"^\s*([\w.]+\s*(<-|=)\s*)?(c\(|(np\.)?array\(\[|\[|\()")


def tidy(text: str) -> str:
    """Plain characters for typographic ones. The spaces that hold a number's digits together become no-break ones."""
    if text.isascii():
        return text.replace("\f", " ")
    return re.sub(r"\u00b7(?=\d)", ".", text.translate(_PLAIN))


def is_rule(line: str) -> bool:
    """Whether a line is blank, a ruled line, a code fence or Excel's `sep=;`. A dash or two is a missing value."""
    return bool(_RULE.fullmatch(line))


def _words(line: str) -> list[str]:
    """The cells of a line that blanks part. Quotes and no-break spaces hold a cell together."""
    if line.isascii() and '"' not in line:
        return line.split()
    return [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|([^ \t]+)', line)]


def _unquoted(line: str) -> str:
    """A line with 0 for each quoted cell, and for each interval such as [5, 12]."""
    return re.sub(r'"[^"]*"|^\[[\d.]+, ?[\d.]+\]$', "0", line)


def _counted(pieces: list[list[str]]) -> bool:
    """Whether the lines begin with their row numbers."""
    return len(pieces) > 2 and all(parts[0] == str(row) for row, parts in enumerate(pieces[:100], 1))


def _one_column(lines: list[str], heading: str | None, decimal: str | None) -> bool:
    """Whether lines that each read as one number are one: 17,88 and 1 234 may also be two."""
    mark = "," if any("," in line for line in lines) else " "
    pieces = [line.split(mark) for line in lines]
    if all(len(parts) == 1 for parts in pieces):
        return True
    groups = [part for parts in pieces for part in parts]
    # Nothing in 120 190 230 points to thousands, as a short first group or a leading zero would.
    if all(re.fullmatch(r"[1-9]\d\d", part) for part in groups) and max(map(len, pieces)) > 2:
        return False
    if mark == " ":
        if len(lines) == 1 or _counted(pieces):
            return False
        return len({len(parts) for parts in pieces}) > 1 or (heading is not None and " " not in heading)
    if decimal == ",":
        return True
    if heading is not None and "," in heading and not re.search(r", ", heading):
        return False
    flags = all(parts[1:] in (["0"], ["1"]) for parts in pieces)
    ragged = len({len(parts) for parts in pieces}) > 1 or any(re.search(r",0\d", line) for line in lines)
    if ragged or (heading is not None and "," not in heading and not flags):
        return True
    if (
        decimal == "."
        or any("." in line for line in lines)
        or len(pieces[0]) > 2
        or (heading and "," in heading and flags)
    ):
        return False
    offers = Offer("it is one number", {"decimal": ","}), Offer("they are two", {"decimal": "."})
    raise Question(f"{lines[0]} may be one number with a decimal comma, or two columns", offers)


def _separator(lines: list[str], decimal: str | None) -> str:
    """What parts the cells of most lines of numbers: a space for any run of blanks, and "" for nothing."""

    def has_data(line: str) -> bool:
        return bool(
            re.search(r'(^|[\t;|,"])\s*[-+\u2212>]?[.,]?\d[\d.,eE+-]*($|[\s;|,"])|^\S+\s+[\d\s.,+-]+$', line)
        )

    sample = lines[:200] + lines[200:][-200:]
    body = [line for line in sample if has_data(line)] or [line for line in sample if _DATE.search(line)]
    body = body or [line for line in sample if any(map(is_number, line.split()))]
    body = [line for line in body if re.match(r'[\s",;]*[-+\u2212.,]?\d', line)] or body
    if not body:
        return ""
    bare = [_unquoted(line) for line in body]
    for separator in "\t;|":
        if sum(separator in line for line in bare) * 2 > len(body):
            return separator
    above = sample[: sample.index(body[0])]
    heading = _unquoted(above[-1].strip()) if above else None
    whole = [line.strip() for line in bare if is_number(line) and not line.rstrip().endswith(",")]
    if len(whole) >= 0.8 * len(bare):
        if _one_column(whole, heading, decimal):
            return ""
        return "," if any("," in line for line in whole) else " "
    if sum("," in line for line in bare) * 2 > len(body):
        # 1,5 2,25 has blanks between numbers and commas inside them; 1,5, 2,25 has both.
        listed = [line.strip().rstrip(",").split(", ") for line in bare]
        if all(len(parts) > 1 and all(map(is_number, parts)) for parts in listed) and not any(
            "." in line for line in bare
        ):
            return ", " if any(re.search(r"\d,\d", line) for line in bare) else ","
        blanks = any(re.search(r"\d +[\w]", line) for line in bare) and all(
            "," not in word or (is_number(word) and not word.endswith(","))
            for line in bare
            for word in line.split()
        )
        return " " if blanks else ","
    return " " if sum(len(line.split()) > 1 for line in bare) * 2 > len(body) else ""


def _by_blanks(lines: list[Line]) -> list[Row]:
    """Headings may hold single spaces where wider gaps part the columns."""
    rows = [(number, _words(line)) for number, line in lines]
    width = Counter(len(cells) for _, cells in reversed(rows)).most_common(1)[0][0]
    for index, (number, line) in enumerate(lines[:30]):
        wide = re.split(r"\s{2,}", line.strip())
        if len(rows[index][1]) > width == len(wide):
            rows[index] = number, wide
    return rows


def _pasted(lines: list[Line]) -> list[Row] | None:
    """The numbers of a vector as R prints it, or as R or Python spell it, one to a row."""
    if all(_R_INDEX.match(line) for _, line in lines):
        lines = [(number, _R_INDEX.sub("", line)) for number, line in lines]
    elif _OPENING.match(lines[0][1]) and lines[-1][1].rstrip(" ;").endswith(("]", ")")):
        lines = [(lines[0][0], _OPENING.sub("", lines[0][1])), *lines[1:]]
        lines[-1] = lines[-1][0], lines[-1][1].rstrip(" ;])")
    else:
        return None
    rows = [(number, [word]) for number, line in lines for word in line.replace(",", " ").split()]
    return rows if all(is_number(word) or word == "NA" for _, (word,) in rows) else None


def _commented_header(rows: list[Row], comments: dict[int, str]) -> list[Row]:
    """NumPy writes its header as a comment, just above the numbers."""
    number, cells = rows[0]
    names = re.split(r"\s*[,;\t]\s*|\s+", comments.get(number - 1, ""))
    fits = 1 < len(names) == len(cells) and all(map(is_number, cells)) and not any(map(is_number, names))
    return [(number - 1, names)] if fits else []


def parted(text: str, separator: str | None, decimal: str | None) -> tuple[list[Row], str, tuple[str, ...]]:
    """The rows of a text, its separator, and notes on the comments that look like data."""
    every = text.split("\n")
    declared = re.fullmatch(r'"?sep=([^" ])"?', every[0].rstrip(" "))
    lines = {number: line for number, line in enumerate(every, 1) if line.strip()}
    for number in [number for number, line in islice(lines.items(), 5000) if is_rule(line)]:
        del lines[number]
    remarks = lines.items() if "#" in text else ()
    comments = {number: line.strip("# \t") for number, line in remarks if _COMMENT.match(line)}
    labelled = {number for number in comments if re.match(r"#\d+[,;\t ]", lines[number])}
    if len(labelled) * 2 > len(lines):  # Units called #1, #2 and so on.
        comments = {number: comment for number, comment in comments.items() if number not in labelled}
    numbered = [each for each in lines.items() if each[0] not in comments]
    if all(_BOXED.fullmatch(line) for _, line in numbered):  # As Stata lists its data.
        numbered = [(number, line.split("|")[1]) for number, line in numbered if line.split("|")[1].strip()]
    if separator is None:
        if numbered and (vector := _pasted(numbered)):
            return vector, "", ()
        separator = declared[1] if declared else _separator([line for _, line in numbered], decimal)
    rows = _delimited(numbered, separator)
    hidden = [number for number, comment in comments.items() if re.match(r"[-+.]?\d|\w+[,;\t]\d", comment)]
    notes = [
        f"row {number} ({lines[number].strip()[:40]}) is a comment, and is left out" for number in hidden[:5]
    ]
    header = _commented_header(rows, comments) if rows else []
    return header + rows, separator, tuple(notes)


def _delimited(numbered: list[Line], separator: str) -> list[Row]:
    if separator == " ":
        return _by_blanks(numbered)
    if separator == ", ":
        return [(number, line.strip().rstrip(",").split(", ")) for number, line in numbered]
    if separator == "|":  # A row of Markdown may begin and end with one, and hide one behind a backslash.
        bare = ((number, re.sub(r"^\||(?<!\\)\|$", "", line.strip())) for number, line in numbered)
        rows = [
            (n, [c.strip(' "').replace("\\|", "|") for c in re.split(r"(?<!\\)\|", line)]) for n, line in bare
        ]
        return [row for row in rows if any(row[1])]
    mark, text = separator or "\x1f", "".join(map(itemgetter(1), numbered))
    if '"' in text:
        rows = _quoted(numbered, mark)
    else:
        rows = [(number, line.split(mark)) for number, line in numbered]
        if not text.isascii() or " " in text or (mark != "\t" and "\t" in text):
            rows = [(number, list(map(str.strip, cells))) for number, cells in rows]
    rows = [row for row in rows if any(row[1])]
    return _without_padding(rows) if separator == "\t" and rows else rows


def _quoted(numbered: list[Line], mark: str) -> list[Row]:
    rows: list[Row] = []
    reader = csv.reader((line + "\n" for _, line in numbered), delimiter=mark, skipinitialspace=True)
    start = 0
    try:
        for cells in reader:
            if reader.line_num > start + 1 and any(re.search(r"\n\s*[-+.]?\d", cell) for cell in cells):
                raise csv.Error("a quotation mark is not closed on its line")
            rows.append((numbered[start][0], list(map(str.strip, cells))))
            start = reader.line_num
    except csv.Error as error:
        raise McgenError(f"row {numbered[start][0]}: {error}") from None
    return rows


def _without_padding(rows: list[Row]) -> list[Row]:
    """People press the tab key as often as it takes to line a column up. Then no row lacks a cell."""
    titles = next((index for index, (_, cells) in enumerate(rows) if sum(map(bool, cells)) > 1), 0)
    table = [cells for _, cells in rows[titles:]]
    if len({tuple(map(bool, cells)) for cells in table[:1000] + table[-1000:]}) < 2 or any(
        map(is_number, table[0])
    ):
        return rows
    has_row_names = not table[0][0] and any(cells[0] for cells in table)
    if has_row_names or len({len(cells) - cells.count("") for cells in table}) > 1:
        return rows
    return [(number, list(filter(None, cells))) for number, cells in rows]
