"""The words by which a data file's headings and cells are recognised.

Names are a convenience: a column whose name is not here is still judged by its values, in `review`.
"""

import re


def words(text: str) -> set[str]:
    return set(text.split())


# Abbreviations, and headings in other languages without their accents, by the English word that they stand for.
_FOREIGN = {
    "time": "zeit temps tiempo tempo tijd tid czas время 時間 时间",
    "lifetime": "lebensdauer ausfallzeit laufzeit standzeit levensduur наработка 寿命",
    "duration": "dauer duree duracion duracao durata",
    "hours": "stunden betriebsstunden heures horas uren",
    "days": "tage jours dias giorni dagen",
    "months": "monate meses mesi maanden",
    "cycles": "zyklen lastwechsel ciclos cicli",
    "count": "anzahl haufigkeit effectif effectifs cantidad frecuencia quantidade aantal количество",
    "failures": "ausfalle defaillances pannes fallos fallas falhas guasti отказы",
    "withdrawn": "entnommen retires retirados retiradas ritirati",
    "from": "von desde van",
    "to": "bis hasta tot",
    "temperature": "temperatur temperatura temperatuur температура",
    "voltage": "spannung tension voltaje tensao tensione",
    "group": "gruppe groupe grupo gruppo groep группа",
    "batch": "charge lote lotto",
    "sex": "geschlecht sexe sexo sesso",
    "age": "alter edad idade",
    "truncation": "trun trunc truncated truntime trunctime truntype ltrunc troncature truncamiento",
}
ENGLISH = {word: english for english, foreign in _FOREIGN.items() for word in foreign.split()}

# These can also head a covariate or a date, so they never win over another column of numbers.
VAGUE_TIMES = words("t h age hour day week month year value values strength")
CLEAR_TIMES = words(
    """time times ttf life lifetime lifetimes duration hours hrs days weeks months years minutes seconds
    cycle cycles miles mileage km revolutions futime survtime"""
)
TIMES = VAGUE_TIMES | CLEAR_TIMES
UNIT_NAMES = words("id serial unit specimen item subject patient")
LABELS = UNIT_NAMES | words("rownames row index idx unnamed obs no nr")
COVARIATES = words(
    """age sex gender male female race group treat treatment trt rx arm drug placebo dose stage grade score
    temp temperature volt volts voltage kv stress load pressure humidity speed rpm current length width
    height thickness diameter mass bmi cost price batch lot site plant line machine rig bench operator shift
    supplier vendor manufacturer brand model material design region country city centre center location
    position side eye colour color year month sample run trial case part rank order"""
)
QUALIFIERS = words("name type level class no nr number of at in is test applied ambient operating low high")

LOWER = words("lower left start from low lo l begin time1 t0")
UPPER = words("upper right end to stop high hi r u time2 t1")
ENDS = LOWER | UPPER | TIMES | words("bound limit point endpoint interval inspection class of in")
PERIOD_STARTS = words("start begin time1 t0")
LAST_SEEN_WORKING = re.compile(r"(last|previous|prior) (inspect\w+|good|ok|pass|negative)( time)?")
INSPECTIONS = re.compile(r"inspect|readout|exam|check|visit")
ENTRIES = words("entry enter entered t0 tstart truncation")
EXITS = words("exit stop tstop t end")
BEFORE, AFTER = LOWER - {"l"} | {"last", "previous"}, (UPPER | EXITS) - words("r u t")

COUNTS = words("count counts freq frequency frequencies qty quantity quantities")
MAYBE_COUNTS = words("n number num units")
WEIGHTS = words("weight weights wt wgt w fweight pweight")
FAILURE_COUNTS = words("failures failed deaths events")
FAILING = FAILURE_COUNTS | words("fail fails failure failing dead died death event observed cracked broken")
WITHDRAWN = words(
    "withdrawn withdrawals withdrawing removed removals censored censor suspended suspensions suspension lost"
)
SURVIVING = words("survivors survived surviving remaining alive running unfailed runouts passed censoring")
INSPECTED = words("inspected tested examined")
# What may stand around any of these in the heading of a column that counts units.
COUNTING = COUNTS | MAYBE_COUNTS | words("no nr of in at during interval items found terminal right on")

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
