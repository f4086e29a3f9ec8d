"""The one table of headings that mcgen knows. docs/data.md prints it."""

import re
import unicodedata
from functools import lru_cache

_TABLE = {
    "time": "time, times, time1, t, life, lifetime, lifetimes, duration, ttf, futime, survtime, aval, "
    "seconds, minutes, hours, hrs, days, weeks, months, years, cycles, cycle count, number of cycles, "
    "kilocycles, revolutions, km, miles, mileage, zeit, dauer, lebensdauer, stunden, tage, temps, duree, "
    "heures, jours, tiempo, tempo, horas, dias",
    "time or covariate": "age, hour, day, week, month, year, cycle, value, values, strength",
    "inspection": "inspection, inspections, readout, exam, examination, visit, check",
    "lower": "lower, left, low, inf, l, lower bound, lower limit",
    "last inspected": "last inspected, last inspection, last good",
    "upper": "upper, right, high, sup, u, upper bound, upper limit, end, to, bis",
    "start": "start, begin, from, von",
    "time2": "time2",
    "entry": "entry, enter, tstart, truncation, left truncation",
    "exit": "exit, stop, tstop",
    "status": "status, state, event, e, delta, observed, cnsr, f s, s f, f or s, state f or s, "
    "event observed, death event, event status, failure status, failure indicator, fustat, ereignis",
    "failed": "failed, fail, failure, dead, died, death, broken, cracked",
    "censored": "censored, censor, cens, censoring, right censored, left censored, is censored, suspended, "
    "suspension, survived, alive, running, censoring code, censoring indicator",
    "failure date": "failure date, fail date, date failed, date of failure, death date, date of death",
    "count": "count, counts, freq, frequency, frequencies, qty, quantity, number in state, anzahl, effectif",
    "n": "n",
    "failures": "failures, deaths, events, ausfalle",
    "withdrawn": "withdrawn, withdrawals, removed, removals, r, suspensions, lost, entnommen",
    "at risk": "at risk, n risk, entering",
    "inspected": "inspected, tested, examined",
    "label": "id, serial, unit, specimen, item, subject, patient, name, rownames, row, index, obs, no, nr, "
    "i, unnamed, usubjid",
    "covariate": "sex, gender, race, group, treat, treatment, trt, rx, arm, drug, dose, stage, grade, score, "
    "temp, temperature, volt, volts, voltage, kv, stress, load, pressure, humidity, speed, rpm, length, "
    "width, height, thickness, diameter, mass, bmi, batch, lot, site, plant, line, machine, rig, bench, "
    "operator, shift, supplier, vendor, manufacturer, brand, model, material, design, region, country, city, "
    "centre, center, location, position, side, sample, run, trial, part, gruppe, charge, temperatur, "
    "spannung",
    "remark": "mode, failure mode, cause, type, result, outcome, note, notes, remark, remarks, comment, "
    "comments",
}
HEADINGS = {kind: text.split(", ") for kind, text in _TABLE.items()}
# Words that may stand beside those of the table.
BESIDE_A_TIME = ["at", "in", "of", "to", "until", "still", "operating", "service", "run", "test", "elapsed"]
BESIDE_A_TIME += ["survival", "follow", "up", "million", "h", "hr", "min", "s", "sec", "d"]
BEFORE_A_COUNT = ["n", "num", "number", "no", "of"]
BESIDE_A_COVARIATE = ["name", "type", "level", "no", "nr", "number", "test", "low", "high"]

_SPELLINGS = [
    "second sec",
    "minute min",
    "hour hr h",
    "day d",
    "week wk",
    "month",
    "year yr",
    "km",
    "mile",
    "cycle",
]
# From each way to write a unit of time, or of use, to its name.
UNITS = {word + s: each.split()[0] for each in _SPELLINGS for word in each.split() for s in ("", "s")}
_KINDS = {heading: kind for kind, headings in HEADINGS.items() for heading in headings}
_TIMES = {*HEADINGS["time"], "age"}
# What the rest of a heading makes of a word for a time, and of a word for a number.
_TIMED = dict.fromkeys(("failed", "failures", "status"), "failure time") | {"censored": "survivor time"}
_TIMED |= {
    kind: kind for kind in ("lower", "upper", "start", "last inspected", "entry", "exit", "inspection")
}
_COUNTED = dict.fromkeys(("failed", "failures", "status"), "failures") | {"censored": "withdrawn"}
_COUNTED |= {kind: kind for kind in ("withdrawn", "at risk", "inspected")}


def bare(heading: str) -> str:
    """A heading in lower case, without the brackets that give its unit."""
    return re.sub(r"[(\[].*", "", heading).strip().lower()


def words(heading: str) -> list[str]:
    """A heading's words in lower case, without accents or what stands in brackets."""
    spaced = unicodedata.normalize("NFD", bare(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading)))
    return re.findall(r"[^\W_]+", re.sub("[\u0300-\u036f]", "", spaced))


def units_in(heading: str) -> set[str]:
    """The units that a heading names. Outside brackets, "min" and "second" may mean something else."""
    said = {*words(heading)} - {"min", "second"} | {*words(" ".join(re.split(r"[(\[]", heading)[1:]))}
    return {UNITS[word] for word in said if word in UNITS}


@lru_cache(maxsize=1024)
def kind_of(heading: str) -> str:
    """The row of the table that a heading belongs to, "failure time", "survivor time", or "" if it is unknown."""
    said = words(heading)
    kind = _KINDS.get(" ".join(said)) or _KINDS.get("".join(said)) or _compound(said)
    if kind in ("count", "n", *_COUNTED.values()) and re.search(r"[(\[%]", heading):  # As in Frequency (Hz).
        return ""
    return "label" if heading == "#" else kind


def _compound(said: list[str]) -> str:
    """The kind of a heading that combines several words."""
    if _TIMES & {*said} or said[1:][-1:] == ["at"]:
        rest = " ".join(word for word in said if word not in _TIMES and word not in BESIDE_A_TIME)
        # Weibull++ heads its times "State End Time", or "Time to F or S".
        return "time" if rest in ("", "state end", "f or") else _TIMED.get(_KINDS.get(rest, ""), "")
    if said and said[0] in BEFORE_A_COUNT and (said[0] != "no" or "of" in said):  # "No failure" counts none.
        return _COUNTED.get(_KINDS.get(" ".join(w for w in said if w not in BEFORE_A_COUNT), ""), "")
    core = [word for word in said if word not in BESIDE_A_COVARIATE and len(word) > 1 and not word.isdigit()]
    kinds = {"label"} if core[-1:] == ["id"] else {_KINDS.get(word.rstrip("0123456789"), "") for word in core}
    return min(kinds) if kinds == {"remark"} or {"covariate", "label"} >= kinds > set() else ""
