"""Prints FULL_BY_RANK of src/ewald/cutoff.rs, and the tail that each really leaves."""

from functools import partial

import mpmath as mp

ACCURACY = mp.mpf("1.5e-17")


def excess(rank: int, e_folds: mp.mpf) -> mp.mpf:
    """The logarithm of the bound on the tails of both sums, over the accuracy."""
    shell = e_folds ** (rank / 2 - 1) / mp.gamma(rank / 2)
    return mp.log(2 * max(1, shell) / e_folds / ACCURACY) - e_folds


def mean_tail(rank: int, e_folds: float) -> float:
    """Both tails of G(rank/4, t), averaged over the offsets, at the balanced split."""

    def shell(excess_t: mp.mpf) -> mp.mpf:
        t = e_folds + excess_t
        return t ** (rank / 4 - 1) * mp.gammainc(rank / 4, t) * mp.exp(e_folds)

    scaled = mp.quad(shell, [0, 40], method="gauss-legendre", maxdegree=4)
    return float(2 * scaled * mp.exp(-e_folds) / mp.gamma(rank / 2))


def main() -> None:
    ranks = range(1, 11)
    all_e_folds = [round(float(mp.findroot(partial(excess, r), 40)), 1) for r in ranks]
    print(f"const FULL_BY_RANK: [f64; MAX_DIM] = {all_e_folds};")
    for rank, e_folds in zip(ranks, all_e_folds, strict=True):
        print(f"// Rank {rank} leaves out {mean_tail(rank, e_folds):.1e}.")


if __name__ == "__main__":
    main()
