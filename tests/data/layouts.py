"""Invented data, laid out as other programs export them and as people type them, with their right readings."""

# ruff: noqa: E501, RUF001

import math
from collections import Counter

INF = math.inf


def units(*rows):
    """From rows of entry, lower end, upper end and count."""
    found = Counter()
    for *ends, count in rows:
        found[tuple(map(float, ends))] += count
    return +found


def table(header, rows, separator=","):
    lines = (separator.join(map(str, row)) for row in rows)
    return "\n".join([header, *lines] if header else lines) + "\n"


# Single units, censored at random.
TIMES, FAILED = (212, 87, 455, 139, 610, 301, 748, 523, 96, 380), (1, 1, 0, 1, 1, 0, 0, 1, 0, 1)
SINGLE = units(*((0, t, t if f else INF, 1) for t, f in zip(TIMES, FAILED, strict=True)))
COMPLETE = units(*((0, t, t, 1) for t in TIMES))
FAILURES = [t for t, f in zip(TIMES, FAILED, strict=True) if f]
SURVIVORS = [t for t, f in zip(TIMES, FAILED, strict=True) if not f]


def single(header, line, failed=1, running=0):
    """`line` has the fields i, t and s: the row's number, its time and its status."""
    rows = enumerate(zip(TIMES, FAILED, strict=True), 1)
    return table(header, [[line.format(i=i, t=t, s=failed if f else running)] for i, (t, f) in rows]), SINGLE


def side_by_side(header, separator=","):
    return table(header, zip(FAILURES, [*SURVIVORS, "", ""], strict=True), separator), SINGLE


# Units that entered late.
ENTRIES = (150, 0, 320, 60, 400, 280, 515, 0, 30, 210)
LATE = units(*((e, t, t if f else INF, 1) for e, t, f in zip(ENTRIES, TIMES, FAILED, strict=True)))


def late(header, line):
    rows = enumerate(zip(ENTRIES, TIMES, FAILED, strict=True), 1)
    return table(
        header, [[line.format(i=i, e=e, t=t, s=f, end=e + t, span=t - e)] for i, (e, t, f) in rows]
    ), LATE


# 60 units, with failures and withdrawals at five times.
STEPS = [
    (0, 24, 60, 3, 1),
    (24, 48, 56, 7, 0),
    (48, 168, 49, 12, 4),
    (168, 500, 33, 9, 2),
    (500, 1000, 22, 5, 17),
]
AT_TIMES = units(*(row for _, t, _, d, w in STEPS for row in [(0, t, t, d), (0, t, INF, w)]))
BETWEEN = units(*(row for a, t, _, d, w in STEPS for row in [(0, a, t, d), (0, t, INF, w)]))
NONE_WITHDRAWN = units(*((0, a, t, d) for a, t, _, d, _ in STEPS), (0, 1000, INF, 24))
ALL_FAILED = units(*((0, t, t, d) for _, t, _, d, _ in STEPS))


def steps(header, line, right, last=""):
    """The fields are a to t, n at risk, d failed and w withdrawn; and, were none withdrawn, c failed and s left."""
    lines, c = [], 0
    for a, t, n, d, w in STEPS:
        c += d
        lines.append([line.format(a=a, t=t, n=n, d=d, w=w, gone=d + w, left=n - d - w, c=c, s=60 - c)])
    return table(header, lines) + last, right


PROGRESSIVE = [(0.19, 0), (0.78, 0), (0.96, 3), (1.31, 0), (2.78, 3), (4.85, 0), (6.5, 0), (7.35, 5)]
WITHDRAWN = units(*(row for t, r in PROGRESSIVE for row in [(0, t, t, 1), (0, t, INF, r)]))
INSPECTED = [(10, 40, 1), (20, 55, 6), (30, 38, 9), (40, 61, 27), (50, 25, 19)]
ONCE = units(*(row for t, n, d in INSPECTED for row in [(0, 0, t, d), (0, t, INF, n - d)]))
SPANS = [(0, 7), (5, 12), (11, 18), (17, ""), (9, 9), (24, 31), (36, ""), (14, 22)]
SPANNED = units(*((0, a, b or INF, 1) for a, b in SPANS))
DATES = units((0, 254, 254, 1), (0, 504, 504, 1), (0, 1035, INF, 1), (0, 199, 199, 1))
KNOWN = {"DATE": "2023-12-31", "TIME": "1000"}


def spans(header, open_lower, open_upper, separator=","):
    return table(header, [(a or open_lower, b or open_upper) for a, b in SPANS], separator), SPANNED


LAYOUTS = {
    "Minitab, C and F": single("Time\tCensor", "{t}\t{s}", "F", "C"),
    "Minitab, worksheet labels": single("C1\tC2-T\nHours\tCens", "{t}\t{s}", "F", "C"),
    "Minitab, arbitrary censoring": steps(
        "Start\tEnd\tFreq", "{a}\t{t}\t{d}", NONE_WITHDRAWN, "1000\t*\t24\n"
    ),
    "JMP, 1 is censored": single("Time Cycles,Censor", "{t},{s}", 0, 1),
    "JMP, Censor and Freq": steps("Hours,Censor,Freq", "{t},0,{d}\n{t},1,{w}", AT_TIMES),
    "JMP, two times with dots": spans("Start Time,End Time", ".", "."),
    "SPSS, German": single("Zeit;Ereignis;Gruppe", "{t},00;{s},00;1,00"),
    "SPSS, value labels": single("id,time,status", "{i},{t},{s}", "Event occurred", "Lost to follow-up"),
    "SPSS, life table": steps(
        "Interval Start Time\tNumber Entering Interval\tNumber Withdrawing during Interval\tNumber of Terminal Events",
        "{a}\t{n}\t{w}\t{d}",
        units(*(r for a, t, _, d, w in STEPS[:4] for r in [(0, a, t, d), (0, t, INF, w)]), (0, 500, INF, 22)),
    ),
    "SAS, proc print": single(
        "The SAS System    09:41 Monday, May 6, 2024   1\n\nObs    days    censor\n",
        "{i:3}    {t:4}    {s:4}",
        0,
        1,
    ),
    "SAS, ADaM": single("USUBJID,PARAMCD,AVAL,CNSR", "S-{i:03},OS,{t},{s}", 0, 1),
    "SAS, datalines": single("data fans;\n  input hours cens;\n  datalines;", "{t} {s}", 0, 1),
    "SAS, lifereg ends": spans("ltime rtime", ".", ".", " "),
    "Stata, stset": late("id,_st,_d,_t,_t0", "{i},1,{s},{t},{e}"),
    "Stata, list": single(
        "     +-------------+\n     | time   died |\n     |-------------|", "{i:3}. | {t:4}   {s:4} |"
    ),
    "Stata, list clean": single("       time   died", "{i:3}.   {t:4}   {s:4}"),
    "Stata, frequency weights": steps("t,died,pop", "{t},1,{d}\n{t},0,{w}", AT_TIMES),
    "R, 1 and 2": single('"","inst","time","status","age"', '"{i}",3,{t},{s},6{i}', 2, 1),
    "R, a printed Surv": (" [1] 212   87  455+ 139  610  301+\n [7] 748+ 523   96+ 380 \n", SINGLE),
    "R, interval2": spans('"left","right"', "NA", "NA"),
    "R, a Surv matrix": (
        '"time1","time2","status"\n7,1,2\n5,12,3\n11,18,3\n17,1,0\n9,1,1\n24,31,3\n36,1,0\n14,22,3\n',
        SPANNED,
    ),
    "R, tmerge": (
        "id,tstart,tstop,death,bili\n1,0,192,0,14.5\n1,192,400,1,21.3\n2,0,182,0,1.1\n2,182,365,0,0.8\n3,0,176,1,1.4\n",
        units((0, 400, 400, 1), (0, 365, INF, 1), (0, 176, 176, 1)),
    ),
    "R, summary of survfit": steps(
        "Call: survfit(formula = Surv(time, status) ~ 1)\n\n time n.risk n.event survival std.err",
        "{t:5} {n:6} {d:7}    0.{n}1  0.0{a}2",
        AT_TIMES,
    ),
    "lifelines, T and E": single(",T,E,group", "{i},{t}.0,{s},control"),
    "lifelines, week and arrest": single("week,arrest,fin,age", "{t},{s},0,2{i}"),
    "lifelines, event table": steps(
        "event_at,removed,observed,censored,entrance,at_risk\n0.0,0,0,0,60,60",
        "{t}.0,{gone},{d},{w},0,{n}",
        AT_TIMES,
    ),
    "lifelines, entry as W": late("W,T,D", "{e},{t},{s}"),
    "scikit-survival": single("Status,Survival_in_days", "{s},{t}.0", True, False),
    "reliability, XCN": steps("event time,censoring code,number of events", "{t},F,{d}\n{t},C,{w}", AT_TIMES),
    "reliability, FNRN": (
        "failures,number of failures,right censored,number of right censored\n"
        "24,3,24,1\n48,7,168,4\n168,12,500,2\n500,9,1000,17\n1000,5,,\n",
        AT_TIMES,
    ),
    "surpyval, x c n": steps("x,c,n", "{t},0,{d}\n{t},1,{w}", AT_TIMES),
    "Weibull++, subsets": single("State F or S\tTime to F or S (hr)\tSubset ID 1", "{s}\t{t}\tA", "F", "S"),
    "Weibull++, intervals": steps(
        "Number in State,Last Inspected (hr),State F or S,State End Time (hr)",
        "{d},{a},F,{t}\n{w},{a},S,{t}",
        BETWEEN,
    ),
    "SuperSMITH, negative suspensions": (
        table("", [[t if f else -t] for t, f in zip(TIMES, FAILED, strict=True)]),
        SINGLE,
    ),
    "Prism, a column for each group": single("Days,Control", "{t},{s}"),
    "Markdown": single("| unit | hours | failed |\n|---|---|---|", "| {i} | {t} | {s} |", "yes", "no"),
    "Polish words": single("czas;stan", "{t};{s}", "awaria", "sprawny"),
    "Russian words": single("Наработка;Состояние", "{t};{s}", "отказ", "работает"),
    "Japanese marks": single("時間,結果", "{t},{s}", "故障", "打切り"),
    "Finnish, 1 and 2": single("aika;tila", "{t};{s}", 1, 2),
    "a tick for a failure": single("hours,kaputt", "{t},{s}", "x", ""),
    "a cost only where it failed": (
        table("hours,repair", [(t, t % 97 + 0.5 if f else "") for t, f in zip(TIMES, FAILED, strict=True)]),
        SINGLE,
    ),
    "modes, and one for none": (
        table(
            "km,cause",
            zip(
                TIMES,
                ["seal", "shaft", "none", "seal", "bearing", "none", "none", "shaft", "none", "seal"],
                strict=True,
            ),
        ),
        SINGLE,
    ),
    "an asterisk for a survivor": single("weeks", "{t}{s}", "", "*"),
    "Turkish counts": steps("süre;adet", "{t};{d}", ALL_FAILED),
    "Czech counts between ends": steps("od;do;počet", "{a};{t};{d}", NONE_WITHDRAWN, "1000;;24\n"),
    "French life table": steps("mois;exposés;décès;perdus", "{t};{n};{d};{w}", AT_TIMES),
    "German inspections": steps("von;bis;Ausfälle;entnommen", "{a};{t};{d};{w}", BETWEEN),
    "letters for a life table": steps("t,n,d,c", "{t},{n},{d},{w}", AT_TIMES),
    "readouts with removals": steps("Readout (h),Failed,Removed", "{t},{d},{w}", BETWEEN),
    "ranges in one cell": steps("Hours,Failures", "{a}-{t},{d}", NONE_WITHDRAWN, ">1000,24\n"),
    "cumulative failures": steps("hours,on test,cumulative failures", "{t},60,{c}", NONE_WITHDRAWN),
    "units still working": steps("hours,still working\n0,60", "{t},{s}", NONE_WITHDRAWN),
    "failures and those left": steps("hours,failed,surviving", "{t},{d},{s}", NONE_WITHDRAWN),
    "progressive, with an index": (
        table("i,x_i,R_i", [(i, *row) for i, row in enumerate(PROGRESSIVE, 1)]),
        WITHDRAWN,
    ),
    "progressive, in Hungarian": (table("idő;kivett", PROGRESSIVE, ";"), WITHDRAWN),
    "progressive, in rows": ("x,0.19,0.78,0.96,1.31,2.78,4.85,6.5,7.35\nR,0,0,3,0,3,0,0,5\n", WITHDRAWN),
    "one-shot devices": (table("age,tested,failures", INSPECTED), ONCE),
    "one-shot, in Spanish": (table("meses;probadas;rotas", INSPECTED, ";"), ONCE),
    "one-shot, pass and fail": (table("years,pass,fail", [(t, n - d, d) for t, n, d in INSPECTED]), ONCE),
    "each unit inspected once": (
        single("age at inspection,cracked", "{t},{s}")[0],
        units(*((0, 0, t, 1) if f else (0, t, INF, 1) for t, f in zip(TIMES, FAILED, strict=True))),
    ),
    "side by side, in English": side_by_side("Failure times,Suspension times"),
    "side by side, in Swedish": side_by_side("Haverier;Avbrutna", ";"),
    "one of two cells filled": (
        table(
            "unit,failed at,still running at",
            [(i, t, "") if f else (i, "", t) for i, (t, f) in enumerate(zip(TIMES, FAILED, strict=True), 1)],
        ),
        SINGLE,
    ),
    "a blank for no failure": (
        "unit,hours\nA,212\nB,\nC,87\nD,455\nE,\n",
        units((0, 212, 212, 1), (0, 87, 87, 1), (0, 455, 455, 1), (0, 1000, INF, 2)),
    ),
    "ages at entry and exit": late("age_entry,age_exit,died", "{e},{t},{s}"),
    "entry, in Dutch": late("instroom;tijd;status", "{e};{t};{s}"),
    "meter readings": (late("start,end,status", "{e},{end},{s}")[0], SINGLE),
    "ends, in Italian": spans("ultimo controllo;tempo", 0, "", ";"),
    "German dates": (
        "Nr;Einbau;Ausfall\n1;04.01.2021;15.09.2021\n2;11.02.2021;30.06.2022\n3;01.03.2021;\n4;17.05.2021;02.12.2021\n",
        DATES,
    ),
    "American dates, and a covariate": (
        "installed,failed,psi\n1/4/2021,9/15/2021,80\n2/11/2021,6/30/2022,95\n3/1/2021,,70\n5/17/2021,12/2/2021,88\n",
        DATES,
    ),
}


def per_unit(header, make):
    """`make` turns a row's number, time and status into its cells."""
    return table(
        header, [make(i, t, f) for i, (t, f) in enumerate(zip(TIMES, FAILED, strict=True), 1)]
    ), SINGLE


YEARLY = [(1, 4, 2), (2, 9, 0), (3, 15, 5), (4, 11, 1), (5, 6, 30)]
TYPE_ONE = [(t, 1) for t in FAILURES] + [(600, 2)] * 3

MORE_LAYOUTS = {
    "Minitab, German session": single("Zeile  Stunden  Zensur", "{i:5}  {t:7}  {s:>6}", "A", "Z"),
    "Minitab, a column of censoring times": per_unit(
        "Failure,Censor time", lambda i, t, f: (t, 800) if f else ("*", t)
    ),
    "JMP, words": single("Unit,Hours,Censor", "U{i},{t},{s}", "Failed", "Censored"),
    "SPSS, a header for its encoding": single("Encoding: UTF-8.\nmonths\tstatus_\tfilter_$", "{t}\t{s}\t1"),
    "SAS, lifetest output": steps(
        "Lower,Upper,Failed,Censored,EffectiveSize,Survival", "{a},{t},{d},{w},{n}.5,0.{n}", BETWEEN
    ),
    "SAS, dates": (
        "id start_dt end_dt event\n1 04JAN2021 15SEP2021 1\n2 11FEB2021 30JUN2022 1\n3 01MAR2021 31DEC2023 0\n4 17MAY2021 02DEC2021 1\n",
        DATES,
    ),
    "Stata, ltable": steps("t0,t1,start,deaths,lost", "{a},{t},{n},{d},{w}", BETWEEN),
    "Stata, sts list": steps("Time   At risk   Fail   Lost", "{t:4}   {n:7}   {d:4}   {w:4}", AT_TIMES),
    "R, a tibble": single("# A tibble: 10 x 2\n    time status\n   <dbl>  <int>", "{i:2} {t:5} {s:6}"),
    "R, a printed frame": single("   futime fustat  age", "{i:<2} {t:6} {s:6} 5{i}.3"),
    "R, broom's tidy": steps("time,n.risk,n.event,n.censor,estimate", "{t},{n},{d},{w},0.{n}", AT_TIMES),
    "R, printed intervals": (
        "surv\n7-\n[5, 12]\n[11, 18]\n17+\n9\n[24, 31]\n36+\n[14, 22]\n",
        SPANNED,
    ),
    "R, Channing's layout": late("sex,entry,exit,time,cens", "Male,{e},{t},{span},{s}"),
    "R, cut and table": steps('"Var1","Freq"', '"({a},{t}]",{d}', NONE_WITHDRAWN, '"(1000,Inf]",24\n'),
    "WeibullR, left, right and qty": steps("left,right,qty", "{a},{t},{d}", NONE_WITHDRAWN, "1000,-1,24\n"),
    "lifelines, bounds": spans("lower_bound,upper_bound", "0.0", "inf"),
    "lifelines, weights": steps("duration,observed,weights", "{t},1,{d}\n{t},0,{w}", AT_TIMES),
    "pandas, value_counts": steps("hours,count", "{t},{d}", ALL_FAILED),
    "MATLAB, no header": steps("", "{t} 0 {d}\n{t} 1 {w}", AT_TIMES),
    "Dataplot": single(
        "This is a data file\nNumber of observations = 10\n   1. Y = life\n   2. TAG = 0 if censored\n Y   TAG\n---------",
        " {t}.  {s}.",
    ),
    "Weibull++, Portuguese": single("Condição F ou S;Tempo até F ou S", "{s};{t}", "F", "S"),
    "Weibull++, free-form names": steps("Qty;Type;Time", "{d};Failure;{t}\n{w};Suspension;{t}", AT_TIMES),
    "Type I, coded 1 and 2": (
        table("hours,kode", TYPE_ONE),
        units(*((0, t, t if s == 1 else INF, 1) for t, s in TYPE_ONE)),
    ),
    "dead or alive, by letter": single("days,vital", "{t},{s}", "D", "A"),
    "check marks": single("cycles,result", "{t},{s}", "✗", "✓"),
    "remarks": per_unit(
        "hours,notes", lambda i, t, f: (t, f"leak at joint {i}" if f else f"taken off rig {i}")
    ),
    "a status under a covariate's name": single("hours,unit condition", "{t},{s}", "bad", "good"),
    "Greek": single("ώρες;βλάβη", "{t};{s}", "ναι", "όχι"),
    "Chinese counts": steps("时间,失效数,撤出数", "{t},{d},{w}", AT_TIMES),
    "Korean ends": spans("시작,종료", 0, ""),
    "Indonesian years 1 to 5": (
        table("tahun,rusak", [row[:2] for row in YEARLY]),
        units(*((0, t, t, d) for t, d, _ in YEARLY)),
    ),
    "Danish life table": (
        table("år;døde;udgået", YEARLY, ";"),
        units(*(row for t, d, w in YEARLY for row in [(0, t - 1, t, d), (0, t, INF, w)])),
    ),
    "blanks for no withdrawal": (table("time,withdrawn", [(t, r or "") for t, r in PROGRESSIVE]), WITHDRAWN),
    "one withdrawn at a time": (
        table("time,removed", [(t, min(r, 1)) for t, r in PROGRESSIVE]),
        units(*(row for t, r in PROGRESSIVE for row in [(0, t, t, 1), (0, t, INF, min(r, 1))])),
    ),
    "the same number withdrawn each time": (
        table("time,k", [(t, 2) for t, _ in PROGRESSIVE]),
        units(*(row for t, _ in PROGRESSIVE for row in [(0, t, t, 1), (0, t, INF, 2)])),
    ),
    "a life table with its total": steps(
        "hours,failures,suspensions", "{t},{d},{w}", AT_TIMES, "Total,36,24\n"
    ),
    "one-shot, n and r": (table("time,n,r", INSPECTED), ONCE),
    "one-shot, with a share": (
        table(
            "months,sample size,defective,percent",
            [(t, n, d, round(100 * d / n, 1)) for t, n, d in INSPECTED],
        ),
        ONCE,
    ),
    "hours at purchase": late("hours when bought,hours now,failed", "{e},{t},{s}"),
    "years of installation and failure": (
        "pipe,laid,burst\nA,1961,2004\nB,1975,1999\nC,1958,2011\nD,1980,2015\nE,1969,1990\n",
        units(*((0, t, t, 1) for t in (43, 24, 53, 35, 21))),
    ),
    "survivors in a second block": (
        table("Failures", [[t] for t in FAILURES]) + "\n" + table("Suspensions", [[t] for t in SURVIVORS]),
        SINGLE,
    ),
    "survivors first, side by side": (
        table("Censored\tFailed", zip([*SURVIVORS, "", ""], FAILURES, strict=True), "\t"),
        SINGLE,
    ),
    "padded with tabs": single("Unit\tHours\t\tStatus", "{i}\t{t}\t\t\t{s}", "F", "S"),
}
