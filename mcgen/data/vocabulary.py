"""The words by which a data file's headings and cells are recognised."""

import re


def words(text: str) -> set[str]:
    return set(text.split())


# These can also head a covariate or a date, so they never win over another column of numbers.
VAGUE_TIMES = words("t h age hour day week month year value values strength")
TIMES = VAGUE_TIMES | words(
    """time times ttf life lifetime lifetimes duration hours hrs days weeks months years minutes seconds
    cycle cycles miles mileage km revolutions futime survtime"""
)
LABELS = words("rownames row id index idx unnamed obs no nr serial unit specimen item subject patient")

LOWER = words("lower left start from low lo l begin time1")
UPPER = words("upper right end to stop high hi r u time2")
ENDS = LOWER | UPPER | TIMES | words("bound limit point endpoint interval inspection class of in")

COUNTS = words("count counts freq frequency qty quantity")
MAYBE_COUNTS = words("n number num units")
FAILURE_COUNTS = words("failures failed deaths events")
SURVIVOR_COUNTS = words(
    "suspensions suspended survivors survived withdrawn withdrawals removed censored lost"
)

STATES = (
    dict.fromkeys(words("f fail failed failure failures dead died death event exact observed"), "failed")
    | dict.fromkeys(words("uncensored broken"), "failed")
    | dict.fromkeys(words("c s cens censored right suspended suspension survived survivor"), "right")
    | dict.fromkeys(words("alive running runout"), "right")
    | {"left": "left", "interval": "interval"}
)
YES, NO = words("1 true yes y t ja j oui si sí wahr vrai"), words("0 false no n f nein non falsch faux")
ONE_IS_FAILED = words("status event failed fail failure dead died death delta observed")
CENSORING = words("censored censor cens censoring suspended suspension survived survival alive running")
STATE_HEADINGS = ONE_IS_FAILED | CENSORING | words("state outcome result type code flag f s")
# Enough to ask whether a column is a status, and too little to assume it.
STATUS_HINT = re.compile(
    r"\b(fail|surviv|censo|censur|suspen|run.?out|running|working|operating|in.service|withdrawn|removed"
    r"|intact|broke|ausgefallen|ausfall|zensiert|d.faillan|(ok|pass|passed|alive|dead|died)\b)"
)

SUMMARY = re.compile(
    r"(grand )?(totals?|sum|mean|average|avg|median|st(an)?d(ard)?\.? ?dev(iation)?|stdev|variance|mt[tb]f"
    r"|gesamt|summe|mittelwert|moyenne|promedio)\.?( ?\(.*\))? ?[:=]?",
    re.IGNORECASE,
)
# These label a summary only below another: elsewhere they may be names.
MORE_SUMMARY = re.compile(
    r"(min|max|minimum|maximum|n|count|sd|std|se|cv|var|range)\.? ?[:=]?", re.IGNORECASE
)
