import math
from pathlib import Path

import pytest
from ruamel.yaml.scanner import Scanner

import mcgen
from mcgen.laws.law import law
from mcgen.tables.config import document

CONFIG = "# Таблицы\nseed: 1\ntitle: Мощность\n"


def test_yaml_has_both_infinities():
    assert document.parse("[-.inf, +.inf, .Inf, -.INF]", "a").data == [
        -math.inf,
        math.inf,
        math.inf,
        -math.inf,
    ]
    entry = document.parse("{distribution: truncnorm, a: -.inf, b: 1}", "a").data
    assert law(entry) == law("truncnorm a=-.inf b=1") == law("truncnorm a=-inf b=1")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
def test_unicode_needs_no_guess(encoding):
    Path("c.yaml").write_bytes(CONFIG.encode(encoding))
    assert document.read("c.yaml").data["title"] == "Мощность"


def test_non_breaking_spaces_are_named():
    with pytest.raises(mcgen.McgenError, match=r"line 2: not valid YAML.*non-breaking spaces"):
        document.parse("seed:\xa01\ntables: {}\n", "a")


@pytest.mark.parametrize("opening", ["[", "{a: "])
def test_deep_brackets_are_refused_before_they_are_all_read(opening, monkeypatch):
    opened, fetch = [], Scanner.fetch_flow_collection_start
    monkeypatch.setattr(
        Scanner, "fetch_flow_collection_start", lambda *a, **k: opened.append(1) or fetch(*a, **k)
    )
    with pytest.raises(mcgen.McgenError, match="nested more than 12 levels"):
        document.parse(opening * 5000, "a")
    assert 12 < len(opened) < 20
    assert str(document.parse("[" * 12 + "1" + "]" * 12, "a").data) == "[" * 12 + "1" + "]" * 12


@pytest.mark.parametrize("version", ["", "%YAML 1.1\n---\n"])
def test_no_number_is_octal_or_sexagesimal(version):
    words = "[010, -017, 08, 010.5, 0o10, 0x10, 0b11, '010', 1:30, 1:30.5, 2007-01-02, no]"
    expected = [10, -17, 8, 10.5, "0o10", "0x10", "0b11", "010", "1:30", "1:30.5", "2007-01-02", "no"]
    assert document.parse(version + words, "a").data == expected


@pytest.mark.parametrize("tag", ["!!str", "!!float", "!mine", "!", "!<tag:yaml.org,2002:str>"])
def test_no_tag_is_ignored(tag):
    with pytest.raises(mcgen.McgenError, match=r"line 2: .*the tag .* is not allowed"):
        document.parse(f"seed: 1\nlot: {tag} 1.10\n", "a")
