"""The code of the manual and the examples runs, and prints what the pages show."""

import re
import subprocess
import sys
from decimal import Decimal

import pages
import pytest
from common import ROOT, close

DOCS, EXAMPLES = ROOT / "docs", ROOT / "python/examples"
DECIMAL = re.compile(r"(\d+\.\d+)")
PAGES = [
    DOCS / "python.md",
    DOCS / "ase.md",
    DOCS / "files.md",
    *sorted(DOCS.glob("tutorials/*.md")),
]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_prints_and_draws_what_it_shows(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    pages.run(page)
    printed = DECIMAL.split(capsys.readouterr().out)
    expected = DECIMAL.split("".join(pages.blocks(page, "text")))
    assert len(expected) > 1 and printed[::2] == expected[::2]
    for found, number in zip(printed[1::2], expected[1::2], strict=True):
        # A result within its tolerance may round to the next last digit.
        assert abs(Decimal(found) - Decimal(number)) <= Decimal(1).scaleb(
            Decimal(number).as_tuple().exponent
        )
    shown = re.findall(r"images/(\w+\.png)", page.read_text(encoding="utf-8"))
    assert {image.name for image in tmp_path.glob("*.png")} == set(shown)


def anchors(page):
    text = re.sub(r"(?ms)^```.*?^```$", "", page.read_text(encoding="utf-8"))
    headings = re.findall(r"(?m)^#+ (.*)", text)
    return {re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings}


def test_every_link_leads_to_a_file_and_its_heading():
    broken = []
    for page in [*ROOT.glob("*.md"), *DOCS.rglob("*.md"), ROOT / "hosts/README.md"]:
        text = page.read_text(encoding="utf-8")
        for path, anchor in re.findall(r"\]\(([\w./-]*)(?:#([^)]+))?\)", text):
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {path}#{anchor}")
    assert not broken


def output_of(example, *arguments):
    command = [sys.executable, EXAMPLES / example, *arguments]
    return subprocess.run(
        command, check=True, stdout=subprocess.PIPE, encoding="utf-8"
    ).stdout


def test_the_bilayer_in_a_box_approaches_the_slab(tmp_path):
    rows = output_of("bilayer.py", tmp_path / "a.png", "--points", "2").splitlines()[1:]
    slab, small, large = ([float(word) for word in row.split()[-4:]] for row in rows)
    assert (tmp_path / "a.png").exists() and slab[0] < 0 < slab[1]
    assert all(
        abs(a - c) < abs(b - c) for a, b, c in zip(large, small, slab, strict=True)
    )


def test_pyscf_relaxes_the_water_dimer():
    output = output_of("pyscf_dimer.py")
    assert close(float(re.search(r"O-O distance (\S+)", output)[1]), 2.65, 0.03)
    assert 5 < float(re.search(r"by (\S+) meV", output)[1]) < 40
