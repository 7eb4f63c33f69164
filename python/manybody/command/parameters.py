"""The flags that give the parameters of D3 or D4 as numbers, in place of a functional."""

import argparse
from collections.abc import Iterable


def add_numbers(group: argparse._ActionsContainer, meanings: dict[str, str]) -> None:
    """Adds --no-three-body, and a flag for each parameter."""
    group.add_argument(
        "--no-three-body",
        dest="three_body",
        action="store_false",
        help="leave out the three-body term",
    )
    for name, meaning in meanings.items():
        group.add_argument(f"--{name}", type=float, metavar="X", help=meaning)


def given_numbers(
    arguments: argparse.Namespace, names: Iterable[str]
) -> dict[str, float]:
    return {
        name: value for name in names if (value := getattr(arguments, name)) is not None
    }


def mistake_in_numbers(
    arguments: argparse.Namespace,
    given: dict[str, float],
    names: list[str],
    defaults: dict[str, float],
) -> str | None:
    """What is wrong with the `given` ones of a model that has these `names`, if anything."""
    if arguments.functional is not None:
        return (
            "give --functional or the parameters as numbers, not both"
            if given
            else None
        )
    if missing := [f"--{name}" for name in names if name not in given | defaults]:
        return f"the following arguments are required: {'' if given else '-f/--functional, or '}{' '.join(missing)}"
    if given.get("s9") and not arguments.three_body:
        return "--s9 and --no-three-body exclude each other"
    return None
