"""Run what the manual shows. A block that follows the words `name.ext`: is saved as that file."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [
    "README.md",
    *(f"docs/{name}.md" for name in ("lookups", "data", "configs", "own-statistic", "papers", "long-runs")),
]
BLOCK = re.compile(r"(?:`([\w.]+\.\w+)`:\n\n)?```(\w+)\n(.*?)```", re.DOTALL)


def shell(command, program="bash"):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        [program, "-c", command], capture_output=True, text=True, env=os.environ | {"PATH": path}
    )
    assert done.returncode == 0, f"{command}\n{done.stderr}"
    return done.stdout


@pytest.mark.parametrize("page", PAGES)
def test_page(page):
    ran = 0
    for name, language, text in BLOCK.findall((ROOT / page).read_text()):
        if name:
            Path(name).write_text(text)
        elif language == "python":
            shell(text, sys.executable)
        elif language == "console":
            for command, output in re.findall(r"^\$ (.*)\n((?:[^$].*\n|\n)*)", text, re.MULTILINE):
                assert shell(command).strip() == output.strip()
        for line in text.splitlines() if language == "sh" else ():
            if not line.startswith(("pip ", "make ")):
                shell(line)
                ran += 1
    assert ran
    if "own-statistic" in page:
        assert r"\toprule" in Path("points.tex").read_text() and Path("power.pdf").stat().st_size


def test_links_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]:
        for target, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text()):
            headings = re.findall(
                r"^#+ (.*)", (page.parent / (target or page.name)).read_text(), re.MULTILINE
            )
            assert not anchor or anchor in [heading.lower().replace(" ", "-") for heading in headings]
