"""
Exact infinite lattice sums, over the C library manybody.

Functions have the names of their C functions without the prefix. `lattice[:, i]` is lattice
vector `i`, and a failure throws a [`ManybodyError`](@ref). The shared library is the file that
the environment variable `MANYBODY_LIBRARY` names, or else `libmanybody` on the loader's path.
"""
module Manybody

import Libdl
import Serialization

export ManybodyError, Options
export epstein_zeta, epstein_zeta_reg, epstein_zeta_aniso, epstein_zeta_aniso_reg, EpsteinPlan
export epstein_zeta_embedded
export nbody_zeta, nbody_zeta_normalised, nbody_zeta_sweep, atm_energy
export named_lattice, bain_lattice, LjAtmPlan
export lj_atm_energy, lj_atm_enthalpy, lj_atm_minimum, lj_atm_critical_coupling
export crystal_pair_energy, crystal_atm_energy, crystal_atm_damped_energy
export AtomicSystem, system_update!, system_energy
export system_atom_energies, system_atom_virials, system_describe
export system_try_move!, system_try_moves!, system_try_insert!, system_try_remove!
export system_test_insertions!, system_try_update!, system_accept_move!, system_count_atoms
export system_add_power!, system_add_atm!, system_add_d3!, system_add_mbd!
export system_add_d3_model!, system_d3_pair_energies, d3_parameters
export system_add_d4!, system_d4_parts, d4_functionals, d4_parameters
export system_add_coulomb!, system_set_charges!, system_potentials, system_set_molecules!
export system_d3_parts, d3_functionals, system_mbd_gradient, system_mbd_series
export system_add_ts!, system_set_oscillators!, system_mbd_screened
export system_hessian, system_hessian_batch
export graph_zeta, graph_zeta_at, graph_zeta_batch, graph_series

include("library.jl")
include("raw.jl")
include("status.jl")
include("arguments.jl")
include("handles.jl")
include("interrupts.jl")
include("options.jl")
include("epstein.jl")
include("nbody.jl")
include("phases.jl")
include("crystal.jl")
include("system.jl")
include("results.jl")
include("hessian.jl")
include("terms.jl")
include("d4.jl")
include("charges.jl")
include("moves.jl")
include("graph.jl")

function __init__()
    find_noting_handler()
    atexit(() -> IS_EXITING[] = true)
end

end
