"""Ways in which a structure file gets damaged, and ways of saving it that change nothing."""

import bz2
import gzip
import lzma
import re
from collections.abc import Callable, Sequence
from random import Random

WORD = re.compile(r"[^\s=,\"']+")
NUMBER = re.compile(r"(?<![\w.])[-+]?\d+\.?\d*(?![\w.])")

_NUMBERS = [
    *["0", "-0", "1", "-1", "2", "3", "4", "7", "14", "0.5", "1.0", "90", "180", "231"],
    *["1e-5", "1e-9", "1e-170", "5e-324", "1e5", "1e11", "1e170", "1e308", "1e999"],
    *["nan", "inf", "-inf", "1/0", "0/0", "9**9**9", "9^9^9", "1.5D0", "1,5", "1_0"],
    *["100000", "2147483648", "9" * 20, "9" * 400, "9" * 5000, "0x10", "1(2)", "3*1"],
    *["\N{SUPERSCRIPT TWO}", "\N{ARABIC-INDIC DIGIT THREE}", "?", ".", "-", "+", ""],
]
_CHARACTERS = " \t\n\r\0\f\x85\u2028'\"#!;:,.=_-+*/\\()[]{}<>$&@%?09eExX\xe9\xdf\ufeff"
_REPEATS = [2, 3, 40, 3000]


def _replace(
    text: str, pattern: re.Pattern[str], new: Callable[[str], str], random: Random
) -> str:
    if not (places := list(pattern.finditer(text))):
        return text
    place = random.choice(places)
    return text[: place.start()] + new(place[0]) + text[place.end() :]


def _damage_lines(text: str, donor: str, random: Random) -> str:
    lines = text.split("\n")
    a, b = random.randrange(len(lines)), random.randrange(len(lines))
    match random.randrange(6):
        case 0:
            del lines[a]
        case 1:
            lines[a], lines[b] = lines[b], lines[a]
        case 2:
            lines[a:a] = [lines[b]] * random.choice(_REPEATS)
        case 3:
            lines.insert(a, random.choice(donor.split("\n")))
        case 4:
            lines[a] = lines[a][: random.randrange(len(lines[a]) + 1)]
        case _:
            lines.insert(a, "")
    return "\n".join(lines)


def damaged(text: str, donors: Sequence[str], random: Random) -> str:
    """The `text` with one fault, which may be a word or line from one of the `donors`."""
    donor, at = random.choice(donors), random.randrange(len(text) + 1)
    match random.randrange(12):
        case 0 | 1 | 2:
            return _replace(text, NUMBER, lambda _: random.choice(_NUMBERS), random)
        case 3 | 4:
            words = WORD.findall(donor) or [""]
            return _replace(text, WORD, lambda _: random.choice(words), random)
        case 5:
            times = random.choice([0, *_REPEATS])
            return _replace(text, WORD, lambda word: word[:20] * times, random)
        case 6 | 7:
            new = random.choice(_CHARACTERS) * random.choice([0, 1, 1, 1, 1, 3000])
            return text[:at] + new + text[at + random.randrange(2) :]
        case 8:
            return text[:at] + random.choice(["", donor[at:], text])
        case _:
            return _damage_lines(text, donor, random)


def saved_otherwise(text: str, random: Random) -> bytes:
    """The same `text` as another program would save it."""
    text = text.replace("\n", random.choice(["\n", "\r\n", "\r"]))
    data = text.encode(random.choice(["utf-8", "utf-8-sig", "utf-16", "utf-32"]))
    match random.randrange(8):
        case 0:
            return gzip.compress(data, mtime=0)
        case 1:
            return bz2.compress(data, 1)
        case 2:
            return lzma.compress(data, preset=0)
        case _:
            return data


def damaged_bytes(data: bytes, random: Random) -> bytes:
    """The `data` cut short, or with another byte."""
    at = random.randrange(len(data) + 1)
    return data[:at] + random.choice([b"", random.randbytes(1) + data[at + 1 :]])
