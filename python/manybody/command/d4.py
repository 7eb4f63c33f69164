"""`manybody d4`: its flags, and the model that they choose."""

import argparse
from functools import partial
from typing import TYPE_CHECKING, Any

from .model import Model
from .parameters import add_numbers, given_numbers, mistake_in_numbers

if TYPE_CHECKING:
    from ase import Atoms

    from ..ase import D4

SUMMARY = "the DFT-D4 energy of a molecule, wire, slab or crystal"

_PARAMETERS = {
    "s6": "the scale of the C6 term (default: 1)",
    "s8": "the scale of the C8 term",
    "s9": "the scale of the three-body term (default: 1)",
    "a1": "of the damping",
    "a2": "of the damping, in bohr",
    "alpha": "the exponent of the three-body damping (default: 16)",
    "ga": "the height of the scaling with the charges (default: 3)",
    "gc": "its steepness (default: 2)",
}
_DEFAULTS = {"s6": 1.0, "s9": 1.0, "alpha": 16.0, "ga": 3.0, "gc": 2.0}


def add_arguments(group: "argparse._ActionsContainer") -> None:
    add = group.add_argument
    add(
        "-f",
        "--functional",
        help="such as pbe, r2scan or b3lyp; or give the parameters as numbers",
    )
    add(
        "--charge",
        type=float,
        metavar="Q",
        help="of the molecule or the cell (default: that of an extended XYZ frame or an "
        "ASE trajectory, and else 0)",
    )
    add_numbers(group, _PARAMETERS)


def check_arguments(arguments: argparse.Namespace) -> str | None:
    """The mistake in a combination of flags, if there is one."""
    given = given_numbers(arguments, _PARAMETERS)
    return mistake_in_numbers(arguments, given, list(_PARAMETERS), _DEFAULTS)


def model(arguments: argparse.Namespace) -> Model:
    from ..ase import D4

    settings = {
        name: getattr(arguments, name)
        for name in ("functional", "three_body", "tolerance", "charge")
    }
    keywords = dict(settings)
    if arguments.functional is not None:
        title = f"{arguments.functional.upper()}-D4"
    else:
        values = _DEFAULTS | given_numbers(arguments, _PARAMETERS)
        values |= {} if arguments.three_body else {"s9": 0.0}
        keywords["functional"] = numbers = {name: values[name] for name in _PARAMETERS}
        settings |= {"three_body": numbers["s9"] != 0, "parameters": numbers}
        title = f"D4 ({', '.join(f'{name} {x:.10g}' for name, x in numbers.items())})"
    title += f" {'with' if settings['three_body'] else 'without'} the three-body term"
    parts = "two_body", "three_body"
    return Model("d4", title, settings, partial(D4, **keywords), _details, parts)


def _details(calculator: "D4", atoms: "Atoms") -> dict[str, Any]:
    parts = calculator.get_parts(atoms)
    return {
        "charge": calculator.get_total_charge(atoms),
        "two_body": parts.two_body,
        "three_body": parts.three_body,
        "coordination_numbers": parts.coordination_numbers.tolist(),
        "charges": parts.charges.tolist(),
        "polarisabilities": parts.polarisabilities.tolist(),
    }
