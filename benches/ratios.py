"""Collects the ratios that the benchmarks measure. As a program, it lists and draws them."""

import csv

from library import ROOT, library

TABLE = ROOT / "build" / "ratios.csv"
PICTURE = ROOT / "build" / "speed.png"


def record(peer: str, case: str, ratio: float, floor: float) -> None:
    """Notes that manybody was `ratio` times as fast as `peer`, and has to reach `floor`."""
    TABLE.parent.mkdir(exist_ok=True)
    with TABLE.open("a", encoding="utf-8", newline="") as file:
        csv.writer(file).writerow([peer, case, ratio, floor])


def main() -> None:
    # Imported here, to keep it out of the memory that the benchmarks report.
    import matplotlib.pyplot as plt

    with TABLE.open(encoding="utf-8", newline="") as file:
        rows = {(p, c): (float(r), float(f)) for p, c, r, f in csv.reader(file)}
    figure, panel = plt.subplots(figsize=(9, 1 + len(rows) / 5), layout="constrained")
    instructions = library.manybody_instruction_set().decode()
    print(f"\nWith {instructions}\n{'peer':<12}{'case':<46}{'ratio':>10}{'floor':>8}")
    for (peer, case), (ratio, floor) in rows.items():
        verdict = "" if ratio >= floor else "  MISSED"
        print(f"{peer:<12}{case:<46}{ratio:>9.2f}x{floor:>7.4g}x{verdict}")
    for peer in dict.fromkeys(peer for peer, _ in rows):
        ratios = {case: r for (p, case), (r, _) in rows.items() if p == peer}
        bars = panel.barh(list(ratios), list(ratios.values()), label=f"against {peer}")
        labels = (f"{r:,.{(r < 10) + (r < 1)}f}×" for r in ratios.values())
        panel.bar_label(bars, list(labels), padding=3, fontsize="small")
    largest = max(ratio for ratio, _ in rows.values())
    smallest = min(1.0, *(ratio for ratio, _ in rows.values()))
    panel.set(xscale="log", xlim=(smallest / 2, 8 * largest))
    panel.set_xlabel(f"times as fast, on one thread with {instructions}")
    panel.axvline(1, color="gray", linestyle=":")
    panel.invert_yaxis()
    panel.margins(y=0.01)
    figure.legend(loc="outside upper center", ncols=4, fontsize="small")
    figure.savefig(PICTURE, dpi=90)
    print(f"The plot is {PICTURE.relative_to(ROOT)}.")


if __name__ == "__main__":
    main()
