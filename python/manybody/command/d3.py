"""`manybody d3`: its flags, and the model that they choose."""

import argparse
from functools import partial
from typing import TYPE_CHECKING, Any

from .model import Model
from .parameters import add_numbers, given_numbers, mistake_in_numbers

if TYPE_CHECKING:
    from ase import Atoms

    from ..ase import D3

SUMMARY = "the DFT-D3 energy of a molecule, wire, slab or crystal"

_PARAMETERS = {
    "s6": "the scale of the C6 term (default: 1)",
    "s8": "the scale of the C8 term",
    "s9": "the scale of the three-body term (default: 1)",
    "a1": "for bj damping",
    "a2": "for bj damping, in bohr",
    "rs6": "for zero damping",
    "rs8": "for zero damping (default: 1)",
    "alpha": "the exponent of zero damping (default: 14)",
}
_DEFAULTS = {"s6": 1.0, "s9": 1.0, "rs8": 1.0, "alpha": 14.0}
#: For each damping, the flags that the library calls a1 and a2.
_RADII = {"bj": ("a1", "a2"), "zero": ("rs6", "rs8")}


def add_damping(group: "argparse._ActionsContainer") -> None:
    group.add_argument(
        "--damping",
        choices=list(_RADII),
        default="bj",
        type=str.lower,
        help="default: bj",
    )


def add_arguments(group: "argparse._ActionsContainer") -> None:
    add = group.add_argument
    add(
        "-f",
        "--functional",
        help="such as pbe, pbe0 or b3lyp; or give the parameters as numbers",
    )
    add_damping(group)
    add_numbers(group, _PARAMETERS)


def _names(damping: str) -> list[str]:
    return ["s6", "s8", "s9", *_RADII[damping], "alpha"]


def check_arguments(arguments: argparse.Namespace) -> str | None:
    """The mistake in a combination of flags, if there is one."""
    given, names = given_numbers(arguments, _PARAMETERS), _names(arguments.damping)
    foreign = [name for name in given if name not in names]
    if foreign and arguments.functional is None:
        return f"--{foreign[0]} is no parameter of --damping {arguments.damping}"
    return mistake_in_numbers(arguments, given, names, _DEFAULTS)


def model(arguments: argparse.Namespace) -> Model:
    from ..ase import D3

    settings = {
        name: getattr(arguments, name)
        for name in ("functional", "damping", "three_body", "tolerance")
    }
    keywords, title = dict(settings), "D3(BJ)" if arguments.damping == "bj" else "D3(0)"
    if arguments.functional is not None:
        title = f"{arguments.functional.upper()}-{title}"
    else:
        values = (
            _DEFAULTS
            | given_numbers(arguments, _PARAMETERS)
            | ({} if arguments.three_body else {"s9": 0.0})
        )
        numbers = {name: values[name] for name in _names(arguments.damping)}
        settings |= {"three_body": numbers["s9"] != 0, "parameters": numbers}
        keywords["functional"] = dict(zip(_names("bj"), numbers.values(), strict=True))
        title += (
            f" ({', '.join(f'{name} {value:.10g}' for name, value in numbers.items())})"
        )
    title += f" {'with' if settings['three_body'] else 'without'} the three-body term"
    return Model(
        "d3",
        title,
        settings,
        partial(D3, **keywords),
        _details,
        ("two_body", "three_body"),
    )


def _details(calculator: "D3", atoms: "Atoms") -> dict[str, Any]:
    parts = calculator.get_parts(atoms)
    return {
        "two_body": parts.two_body,
        "three_body": parts.three_body,
        "coordination_numbers": parts.coordination_numbers.tolist(),
    }
