"""Part lines of text into cells: find the separator, and see through quotes, rules, comments and padding."""

import re
from statistics import mode

from mcgen.base.errors import McgenError
from mcgen.data.numerals import is_number
from mcgen.data.questions import Offer, Question
from mcgen.data.workbook import CELL_END, MOST_ROWS

_PLAIN = str.maketrans(
    dict.fromkeys("\u2212\u2013\u2010\u2011\u2012", "-")
    | dict.fromkeys("\u202f\u2009\u2007", "\u00a0")
    | dict.fromkeys("\u2002\u2003\u3000\f", " ")
    | dict.fromkeys("\u200b\u00ad", "")
    | {"\U0001d6fc": "\u03b1", "\U0001d45b": "n"}  # Mathematical italics, as copied from a PDF.
    | {chr(0xFF01 + i): chr(0x21 + i) for i in range(94)}  # Full-width forms, from East Asian keyboards.
)
_BAR, _DASH = r"|+\u2500-\u257f", r"\-=_\u2014"
_RULE = rf"(?=[{_DASH}: \t]*?([{_DASH}]{{3}}|[{_BAR}]))[{_DASH}{_BAR}: \t]*+| *(```\w*|\"?sep=.\"?)"
# A heading may be `#`, a unit may be called #12, and a spreadsheet's errors begin with it too.
_COMMENT = re.compile(r"\n *#(?![,;\t]|\d+[,;\t ]|[A-Z/0]+[!?]|N/A)(.*)")
_CUT_SHORT = re.compile(r" \S{1,3} (?:with )?([\d,]+) more rows?\b")  # As R ends a long tibble.
_VECTOR = re.compile(r"\s*(?:[\w.]+\s*(?:<-|=)\s*)?(?:c\(|(?:np\.)?array\(\[|\[|\()([^\])]*)[\])]+[\s;]*")
# A quoted cell may have several lines. If one begins with a number, a quotation mark was left open instead.
_QUOTED = re.compile(r'"(?<![^\s,;|]")((?:[^"\n]++|""|\n(?!\s*[-+.]?\d))*+)"')


def tidy(text: str) -> str:
    """Plain characters for typographic ones. The spaces that hold a number's digits together become no-break ones."""
    return text.replace("\f", " ") if text.isascii() else re.sub(r"\u00b7(?=\d)", ".", text.translate(_PLAIN))


def is_rule(line: str) -> bool:
    """Whether a line is blank, a ruled line, a code fence or Excel's `sep=;`. A dash or two is a missing value."""
    return not line.strip() or bool(re.fullmatch(_RULE, line.strip()))


def bare_lines(text: str) -> tuple[str, list[str]]:
    """The text without comments, rules and what programs print around numbers; and notes on commented data and keys."""
    text = f"\n{text}\n"  # A pattern that begins with a newline is found much sooner than one with ^.
    comments = list(_COMMENT.finditer(text))
    for each in comments:
        if cut := _CUT_SHORT.match(each[1]):
            raise McgenError(f"it is a printout that leaves out {cut[1]} rows; save all the data as CSV")
    hidden = [each for each in comments if re.match(r"\s*([-+.]?\d|\w+[,;\t]\d)", each[1])]
    rows = {text.count("\n", 0, each.end()): each[0].strip()[:40] for each in hidden[:5]}
    keys = [each for each in comments if re.search(r"\b[01] ?= ?[A-Za-z]", each[1])]  # As in 1 = censored.
    rows |= {text.count("\n", 0, each.end()): each[0].strip()[:200] for each in keys[:5]}
    text = re.sub(rf"\n(?!\d)(?:{_RULE}) *(?=\n)", "\n", _COMMENT.sub("\n", text))
    text = re.sub(r"\n +(?:\d+\. )?\|([^|\n]*)\| *(?=\n)", r"\n\1", text)[1:]  # As Stata frames its lists.
    if (vector := _VECTOR.fullmatch(text)) or re.match(r"\s*\[1\] ", text):  # As typed, or as R prints one.
        values = vector[1].replace(",", " ") if vector else re.sub(r"\[\d+\] ", "", text)
        text = "\n".join(values.split(None, 2 * MOST_ROWS))
    return text, [f"row {row} ({line}) is a comment, and is left out" for row, line in rows.items()]


def separator_of(lines: list[str], decimal: str | None = None) -> str:
    """What parts most of the lines that have a digit: " " for any run of blanks, and "" for nothing."""
    quoted = re.compile(r'"[^"]*"|^\[[\d.]+, ?[\d.]+\]$')  # Also an interval, such as [5, 12].
    sample = [quoted.sub('"0"', line[:2000]) for line in lines[:200] + lines[200:][-200:] if line.strip()]
    body = [line for line in sample if re.search(r"\d", line)]
    plain = [line for line in body if not re.search(r"[a-z]{2} [a-z]{2}", line)]  # Without sentences.
    body = plain if len(plain) * 2 >= len(body) else body

    def most_have(pattern: str) -> bool:
        return sum(bool(re.search(pattern, line)) for line in body) * 2 > len(body)

    if found := [separator for separator in "\t;|" if most_have(re.escape(separator))]:
        return found[0]
    whole = [line.strip() for line in body if is_number(line) and not line.rstrip().endswith(",")]
    if len(whole) >= 0.7 * len(body):
        mark = next((mark for mark in ", " if mark in "".join(whole)), "")
        first = next((index for index, line in enumerate(sample) if is_number(line)), 0)
        return mark if mark and _are_apart(whole, mark, sample[first - 1] if first else "", decimal) else ""
    # In "1,5 2,25" and in "1,5, 2,25", the commas between digits are decimal marks.
    words = [word for line in body for word in re.split(r",? +", line.strip())]
    if most_have(r"\d,\d") and all(is_number(word) for word in words if "," in word):
        if most_have(r"\d +\w") or (most_have(r"\d, ") and not most_have(r"\.")):
            return ", " if most_have(r"\d, ") else " "
    return "," if most_have(",") else " " if most_have(r"\S +\S") else ""


def _are_apart(lines: list[str], mark: str, heading: str, decimal: str | None) -> bool:
    """Whether lines such as 17,88 or 1 234 are several numbers each. `mark` is their comma or space."""
    pieces = [line.split(mark) for line in lines]
    lengths = set(map(len, pieces))
    # Nothing in 120 190 230 points to thousands, as a short first group or a leading zero would.
    if max(lengths) > 2 and all(re.fullmatch(r"[1-9]\d\d", part) for parts in pieces for part in parts):
        return True
    if mark == " ":
        numbered = all(parts[0] == str(row) for row, parts in enumerate(pieces[:100], 1))
        return len(lengths) == 1 and (len(heading.split()) != 1 or numbered)
    if decimal != "," and re.search(r",(?! )", heading):
        return True
    flags = all(parts[1:] in (["0"], ["1"]) for parts in pieces)
    if decimal == "," or len(lengths) > 1 or (heading and "," not in heading and not flags):
        return False
    if decimal == "." or "." in "".join(lines) or lengths != {2} or ("," in heading and flags):
        return True
    offers = Offer("it is one number", {"decimal": ","}), Offer("they are two", {"decimal": "."})
    raise Question(f"{lines[0]} may be one number with a decimal comma, or two columns", offers)


def parted(text: str, separator: str) -> str:
    """The text with CELL_END between its cells. What is quoted is set aside meanwhile, and a NUL keeps its place."""
    pieces = _QUOTED.split(text)
    text = "\0".join(pieces[::2])
    if separator == " ":
        text = _by_blanks(text)
    elif separator == "|":  # A row of Markdown may begin and end with a bar, and hide one behind a backslash.
        inner = re.sub(r"(?m)^ *\||(?<!\\)\| *$", "", text)
        text = inner.replace("|", CELL_END).replace(f"\\{CELL_END}", "|")
    elif separator == "\t" and _is_padded(text):
        text = re.sub(r"\t+", CELL_END, text)
    elif separator:
        text = text.replace(separator, CELL_END)
    pieces[::2] = text.split("\0")
    pieces[1::2] = [piece.replace('""', '"').replace("\n", " ") for piece in pieces[1::2]]
    return "".join(pieces)


def _is_padded(text: str) -> bool:
    """People press the tab key as often as it takes to line a column up. Then only the runs of tabs agree."""
    lines = [line for line in text.split("\n", 200)[:200] if "\t" in line.strip()]
    return len({line.count("\t") for line in lines}) > 1 == len({len(re.split("\t+", x)) for x in lines})


def _by_blanks(text: str) -> str:
    """No-break spaces hold a cell together. So do single spaces in a header with wider gaps."""
    lines = [line.strip(" ") for line in text.replace("\t", "  ").split("\n")]
    width = mode(len(line[:2000].split()) for line in lines[:200][::-1] if line)
    for index, line in enumerate(lines[:30]):
        if len(line) < 2000 and len(line.split()) > width == len(wide := re.split(" {2,}", line)):
            lines[index] = CELL_END.join(wide).replace(" ", "\u00a0")
    text = "\n".join(lines)
    while "  " in text:
        text = text.replace("  ", " ")
    return text.replace(" ", CELL_END)
