"""A few seeded cases of the fuzzer in tools/fuzz, and that it sees a faulty reader."""

import numpy as np
import readers
from manybody.structures.readers import xyz

SAMPLES = readers.samples()


def test_a_damaged_file_is_read_or_refused():
    found = readers.findings(range(1000), SAMPLES)
    assert [(case, each.fault) for case, _, each in found] == []


def test_the_fuzzer_finds_a_reader_that_passes_over_nonsense(monkeypatch):
    def careless(rows, what, first=0):
        words = [row[first : first + 3] for _, row in rows]
        return np.array(
            [[float(x) if x.isdigit() else 0 for x in row] for row in words]
        )

    monkeypatch.setattr(xyz, "vectors", careless)
    pool = [readers.Sample("a.xyz", "1\n\nH 1 2 3\n")]
    faults = {each.fault for *_, each in readers.findings(range(100), pool)}
    assert "nonsense gives another structure in .xyz" in faults
