"""Fuzzes the readers of structure files: readers.py [--seconds S] [--seed N] [FILE ...].

The samples are the files of the tests, and any others that are named. Case N depends on N and
the samples alone. Each finding is printed once, and its file is kept.
"""

import argparse
import importlib
import itertools
import re
import resource
import signal
import sys
import tempfile
import time
import traceback
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from random import Random
from typing import NoReturn

import numpy as np
from ase import Atoms
from manybody.structures import (
    StructureError,
    StructureWarning,
    read_structure,
    read_structures,
)
from mutations import NUMBER, damaged, damaged_bytes, saved_otherwise

TESTS = Path(__file__).resolve().parents[2] / "python" / "tests"
#: Of processor time, for a file of at most `LARGEST_FILE` characters.
SECONDS_FOR_AN_ANSWER = 3
LARGEST_FILE = 300_000
#: Longer samples would slow it down, and reach no other code.
LARGEST_SAMPLE = 20_000
MEMORY_CAP = 2 << 30
#: No format has a meaning for any of these in the place of a number.
NO_NUMBERS = ["nan", "inf", "1e999", "1.2.3", "1_0", "1.5?", "*****", "--1e"]


@dataclass(frozen=True)
class Sample:
    name: str
    text: str


@dataclass(frozen=True)
class Reading:
    """The structures of a file, and the notes on them."""

    structures: list[Atoms]
    notes: list[str]

    def agrees_with(self, other: "Reading | None") -> bool:
        return other is not None and self.structures == other.structures


class Finding(BaseException):
    """A broken promise, and the file that shows it. No reader can catch it."""

    def __init__(self, fault: str, data: bytes = b"") -> None:
        super().__init__(fault)
        self.fault, self.data = fault, data


def samples(paths: Iterable[Path] = ()) -> list[Sample]:
    """The files and the texts of the tests, and the files at these `paths`."""
    sys.path.insert(0, str(TESTS))
    tests = importlib.import_module("test_formats")
    found = [Sample(*case[:2]) for case in tests.READ + tests.REFUSED + tests.PLACED]
    for path in [*sorted((TESTS / "files").rglob("*")), *paths]:
        if path.is_file() and path.suffix not in (".json", ".md"):
            found.append(Sample(path.name, path.read_text(errors="replace")))
    return [sample for sample in found if len(sample.text) < LARGEST_SAMPLE]


def _place(frames: traceback.StackSummary) -> str:
    """The innermost of our functions."""
    ours = [frame for frame in frames if "structures" in Path(frame.filename).parts]
    return f"{Path(ours[-1].filename).name}:{ours[-1].lineno}" if ours else "a caller"


def _on_timer(*_: object) -> NoReturn:
    raise Finding(f"it takes too long in {_place(traceback.extract_stack())}")


def read(path: Path, data: bytes, random: Random | None = None) -> Reading | None:
    """None for a refusal. With `random`, any of the ways to call a reader."""
    path.write_bytes(data)
    earlier_handler = signal.signal(signal.SIGPROF, _on_timer)
    signal.setitimer(signal.ITIMER_PROF, SECONDS_FOR_AN_ANSWER)
    try:
        with warnings.catch_warnings(record=True) as notes:
            warnings.simplefilter("error")
            warnings.simplefilter("ignore", DeprecationWarning)
            warnings.simplefilter("always", StructureWarning)
            structures = _call(path, random) if random else list(read_structures(path))
    except StructureError as failure:
        if not re.search(r": \S+ \S", str(failure)):
            raise Finding("a refusal names no cause", data) from failure
        return None
    except Finding as finding:
        raise Finding(finding.fault, data) from None
    except Exception as failure:
        place = _place(traceback.extract_tb(failure.__traceback__))
        raise Finding(f"{type(failure).__name__} in {place}", data) from failure
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, earlier_handler)
    for atoms in structures:
        if not len(atoms) or not np.isfinite([*atoms.positions, *atoms.cell]).all():
            raise Finding("a structure is empty or not finite", data)
    return Reading(structures, [str(note.message) for note in notes])


def _call(path: Path, random: Random) -> list[Atoms]:
    periodic = random.choice([None, None, None, "none", "ab", "abc"])
    lenient = random.random() < 0.3
    if random.random() < 0.3:
        return list(read_structures(path, periodic=periodic, skip_bad=True))
    index = random.choice([None, None, 0, 1, -2])
    atoms = read_structure(
        path,
        index,
        periodic=periodic,
        allow_overlap=lenient,
        allow_wrong_formula=lenient,
    )
    return [atoms]


def check_saving(path: Path, text: str, random: Random) -> None:
    """The encoding, the line ends and compression change nothing."""
    if not re.fullmatch(r"[ -~\t\n]*", text):
        return
    plain = read(path, text.encode())
    other = read(path, data := saved_otherwise(text, random))
    if not (plain.agrees_with(other) if plain else other is None):
        raise Finding("the way of saving changes the structure", data)
    read(path, damaged_bytes(data, random))


def check_a_number(path: Path, text: str, random: Random) -> None:
    """If the structure depends on a number, then nonsense in its place is not passed over."""
    places, clean = list(NUMBER.finditer(text)), read(path, text.encode())
    if clean is None or not places:
        return
    place = random.choice(places)

    def with_word(word: str) -> bytes:
        # Some formats have fixed columns.
        before = text[: place.start()]
        extra = len(word) - len(place[0])
        if extra > 0 and before.endswith(" " * (extra + 1)):
            before = before[:-extra]
        return (before + word.rjust(len(place[0])) + text[place.end() :]).encode()

    last = int(place[0].rstrip(".")[-1])
    changed = read(path, with_word(place[0].rstrip(".")[:-1] + str((last + 1) % 10)))
    if changed is None or clean.agrees_with(changed):
        return
    spoilt = read(path, data := with_word(random.choice(NO_NUMBERS)))
    if spoilt and not clean.agrees_with(spoilt) and spoilt.notes == clean.notes:
        raise Finding(
            f"nonsense gives another structure in {path.suffix or path.name}", data
        )


def findings(
    cases: Iterable[int], pool: Sequence[Sample]
) -> Iterator[tuple[int, Sample, Finding]]:
    """Runs the `cases` on a `pool` of samples."""
    with tempfile.TemporaryDirectory() as folder:
        for case in cases:
            random = Random(case)
            sample = random.choice(pool)
            # A name that tells no format leaves that to the content.
            path = Path(folder, sample.name if random.random() < 0.9 else "structure")
            suffix = Path(sample.name).suffix
            donors = [each.text for each in pool if each.name.endswith(suffix)]
            text, choice = sample.text, random.randrange(10)
            for _ in range(random.choice([1, 1, 1, 2, 2, 4]) if choice else 0):
                text = damaged(text, donors, random)[:LARGEST_FILE]
            try:
                if choice == 0:
                    check_a_number(path, text, random)
                elif choice == 1:
                    check_saving(path, text, random)
                else:
                    read(path, text.encode(), random)
            except Finding as finding:
                yield case, sample, finding
            path.unlink(missing_ok=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="more samples")
    parser.add_argument("--seconds", type=float, default=180, help="of processor time")
    parser.add_argument("--seed", type=int, default=0, help="the first case")
    parser.add_argument("--keep", type=Path, default=Path("build/reader-findings"))
    arguments = parser.parse_args()
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))
    pool, seen = samples(arguments.files), set[str]()
    numbers, end = (
        itertools.count(arguments.seed),
        time.process_time() + arguments.seconds,
    )
    cases = itertools.takewhile(lambda _: time.process_time() < end, numbers)
    for case, sample, finding in findings(cases, pool):
        if finding.fault not in seen:
            seen.add(finding.fault)
            path = arguments.keep / str(case) / sample.name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(finding.data)
            cause = str(finding.__cause__ or "")[:100]
            print(f"{path}: {finding.fault}  {cause}", flush=True)
    print(f"{next(numbers) - 1 - arguments.seed} cases, {len(seen)} findings")
    return 1 if seen else 0


if __name__ == "__main__":
    sys.exit(main())
