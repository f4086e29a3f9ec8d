"""Run what the manual shows. A block that follows the words `name.ext`: is saved as that file.

Commands run in this process, which spares each a start-up. A comment may state another exit status than 0.
In a printed output, a line of `...` stands for any lines.
"""

import re
import shlex
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

import mcgen
from mcgen.cli import main

ROOT = Path(__file__).parent.parent
BLOCK = re.compile(r"(?:`([\w.]+\.\w+)`:\n\n)?```(\w+)\n(.*?)```", re.DOTALL)
MANUAL = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
# The code of development.md belongs inside the package.
PAGES = [
    page
    for page in MANUAL
    if re.search(r"```(sh|console|python)\n", page.read_text("utf-8")) and page.name != "development.md"
]


def shell(line):
    """As much of a shell as the manual uses: `echo ... |`, `&&`, `>` and comments."""
    status = re.search(r"#.*exit status (\d)", line)
    for command in line.split(" && "):
        words, stdin, target = shlex.split(command, comments=True), None, None
        if words[0] == "echo":
            stdin, words = " ".join(words[1 : words.index("|")]), words[words.index("|") + 1 :]
        if ">" in words:
            *words, _, target = words
        assert words[0] == "mcgen", command
        result = CliRunner().invoke(main, words[1:], input=stdin, catch_exceptions=False)
        assert result.exit_code == (int(status[1]) if status else 0), f"{command}\n{result.output}"
        if target:
            Path(target).write_text(result.stdout, "utf-8")
    return result.stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page):
    for folder in "examples", "configs":
        shutil.copytree(ROOT / folder, folder)
    for name, language, text in BLOCK.findall(page.read_text("utf-8")):
        if name:
            Path(name).write_text(text, "utf-8")
        elif language == "python":
            exec(text, {})
        elif language == "console":
            for command, output in re.findall(r"^\$ (.*)\n((?:[^$].*\n|\n)*)", text, re.MULTILINE):
                shown, printed = re.split(r"^\.\.\.\n", output, flags=re.MULTILINE), shell(command)
                assert re.fullmatch(r"(?:.*\n)+".join(map(re.escape, shown)), printed), printed
        for line in text.splitlines() if language == "sh" else ():
            if not line.startswith(("pip ", "make ", "mcgen bench")):
                shell(line)
    if page.name == "own-statistic.md":
        assert r"\toprule" in Path("power.tex").read_text("utf-8")


def test_the_python_page_has_every_public_name():
    named = re.findall(r"`(\w+)`", (ROOT / "docs" / "python.md").read_text("utf-8"))
    assert set(mcgen.__all__) <= set(named)


def test_links_lead_somewhere():
    for page in [*MANUAL, ROOT / "CHANGELOG.md"]:
        for target, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text()):
            headings = re.findall(
                r"^#+ (.*)", (page.parent / (target or page.name)).read_text(), re.MULTILINE
            )
            assert not anchor or anchor in [
                re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings
            ], f"{page.name} links to {target}#{anchor}"
