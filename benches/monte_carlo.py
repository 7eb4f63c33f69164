"""The time of a trial from C, over that of the plain loops of plain_moves.c.

Usage: monte_carlo.py [lennard_jones | atm | water ...]

Every third trial is accepted. The programs alternate, and the least processor time counts.
"""

import subprocess
import sys
from pathlib import Path

import ratios
from library import RELEASE, ROOT

ROUNDS = 3
# The plain move, the largest ratio to it, the cells along a side for the usual size and for ten
# times the atoms, and the largest ratio of these two.
CASES = {
    "lennard_jones": ("lennard_jones", 3.0, 5, 11, 1.5),
    "atm": ("lennard_jones", 80.0, 5, 11, 1.5),
    "water": ("water", 0.5, 8, 17, 3.5),
}


def build(name: str, *flags: str) -> Path:
    program = ROOT / "build" / name
    program.parent.mkdir(exist_ok=True)
    source = ROOT / "benches" / f"{name}.c"
    subprocess.run(["cc", source, *flags, "-lm", "-o", program], check=True)
    return program


def microseconds(*command: object) -> dict[str, float]:
    output = subprocess.check_output(list(map(str, command)), text=True)
    return {name: float(time) for name, time in map(str.split, output.splitlines())}


def main(names: list[str]) -> None:
    plain = build("plain_moves", "-O3", "-march=native", "-ffast-math")
    linking = f"-L{RELEASE}", f"-Wl,-rpath,{RELEASE}", "-lmanybody"
    ours = build("monte_carlo", "-std=c99", "-O2", f"-I{ROOT}/include", *linking)
    for name in names or CASES:
        peer, limit, usual, large, growth = CASES[name]
        states = [("crystal", usual), ("crystal", large)] + [("liquid", usual)] * (
            name != "water"
        )
        rounds = [
            [
                microseconds(plain),
                *(microseconds(ours, name, *state) for state in states),
            ]
            for _ in range(ROUNDS)
        ]
        baseline, small, big, *liquid = (
            {key: min(run[key] for run in runs) for key in runs[0]}
            for runs in zip(*rounds, strict=True)
        )
        print(f"{name}: the plain move takes {baseline[peer]:.2f} us")
        for label, times in zip(
            ("move", "move in a liquid"), (small, *liquid), strict=False
        ):
            ratio = times["move"] / baseline[peer]
            print(
                f"  {label}: {times['move']:.2f} us, {ratio:.2f} times that ({limit:g} at most); "
                f"insertion or removal: {times['exchange']:.2f} us"
            )
            # The plain move has no three-body term, so it is no peer for that.
            if name == peer:
                case = f"{name.replace('_', '-').title()} {label}"
                ratios.record("plain C", case, 1 / ratio, 1 / limit)
        print(
            f"  with ten times the atoms: {big['move']:.2f} us, "
            f"{big['move'] / small['move']:.2f} times as long ({growth:g} at most)"
        )


if __name__ == "__main__":
    main(sys.argv[1:])
