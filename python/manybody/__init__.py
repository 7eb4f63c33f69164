"""Exact infinite lattice sums (arXiv:2504.11989).

    >>> import manybody
    >>> round(manybody.atm_energy(manybody.named_lattice("fcc")).value, 10)
    19.1829310719

The rows of a lattice are its vectors. Arrays may be anything that numpy can read. Long
computations take the keywords of `Options`, release the interpreter lock, and stop on
Ctrl-C. A failure raises a `ManybodyError`. `manybody.ase` has calculators for ASE,
and `manybody.structures` reads structure files.

A call goes from the module of its family (epstein, nbody, graph, phases, crystal, system)
through `_arguments` and `options` to `raw`, which is generated from the C header and
calls what `_library` has loaded. It comes back as one of `results` or `errors`.
"""

import importlib
from types import ModuleType

from . import raw
from ._arguments import integer
from .crystal import (
    CrystalEnergy,
    crystal_atm_damped_energy,
    crystal_atm_energy,
    crystal_pair_energy,
)
from .epstein import (
    EpsteinPlan,
    epstein_zeta,
    epstein_zeta_aniso,
    epstein_zeta_aniso_reg,
    epstein_zeta_embedded,
    epstein_zeta_reg,
)
from .errors import (
    CancelledError,
    InternalError,
    InvalidArgumentError,
    LimitExceededError,
    ManybodyError,
    NoSolutionError,
    NotConvergedError,
    OutOfMemoryError,
    PoleError,
    ResultOverflowError,
    SingularLatticeError,
    UnstableError,
    decoded,
)
from .graph import graph_series, graph_zeta, graph_zeta_at, graph_zeta_batch
from .lattices import bain_lattice, named_lattice
from .nbody import (
    atm_energy,
    nbody_zeta,
    nbody_zeta_normalised,
    nbody_zeta_sweep,
)
from .options import Options
from .phases import (
    LjAtmPlan,
    Minimum,
    lj_atm_critical_coupling,
    lj_atm_energy,
    lj_atm_enthalpy,
    lj_atm_minimum,
)
from .results import D3Parts, D4Parts, Energy, Estimate, MBDGradient, MBDScreened, Sweep
from .system import System, d3_functionals, d3_parameters, d4_functionals, d4_parameters

__all__ = [
    "CancelledError",
    "CrystalEnergy",
    "D3Parts",
    "D4Parts",
    "Energy",
    "EpsteinPlan",
    "Estimate",
    "InternalError",
    "InvalidArgumentError",
    "LimitExceededError",
    "LjAtmPlan",
    "MBDGradient",
    "MBDScreened",
    "ManybodyError",
    "Minimum",
    "NoSolutionError",
    "NotConvergedError",
    "Options",
    "OutOfMemoryError",
    "PoleError",
    "ResultOverflowError",
    "SingularLatticeError",
    "Sweep",
    "System",
    "UnstableError",
    "atm_energy",
    "bain_lattice",
    "crystal_atm_damped_energy",
    "crystal_atm_energy",
    "crystal_pair_energy",
    "d3_functionals",
    "d3_parameters",
    "d4_functionals",
    "d4_parameters",
    "epstein_zeta",
    "epstein_zeta_aniso",
    "epstein_zeta_aniso_reg",
    "epstein_zeta_embedded",
    "epstein_zeta_reg",
    "graph_series",
    "graph_zeta",
    "graph_zeta_at",
    "graph_zeta_batch",
    "instruction_set",
    "lj_atm_critical_coupling",
    "lj_atm_energy",
    "lj_atm_enthalpy",
    "lj_atm_minimum",
    "named_lattice",
    "nbody_zeta",
    "nbody_zeta_normalised",
    "nbody_zeta_sweep",
    "status_message",
]

__version__ = decoded(raw.manybody_version())


def instruction_set() -> str:
    """The vector instructions in use: "avx512", "avx2", "neon" or "portable"."""
    return decoded(raw.manybody_instruction_set())


def status_message(status: int) -> str:
    """What a status of the C interface means, such as one in a `Sweep`."""
    return decoded(raw.manybody_status_message(integer("status", status)))


def __getattr__(name: str) -> ModuleType:
    """Imports `ase` and `structures` at their first use, since ASE is optional."""
    if name in ("ase", "structures"):
        return importlib.import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
