# Generated from include/manybody.h by tools/bindings. Run `make header`.
"""The C interface, one to one; manybody.h documents each function.

A pointer is `bytes` (for an input), a ctypes object, or None for NULL. Nothing here checks
the size of an array or the range of an integer: the package `manybody` does.
"""

from ctypes import CFUNCTYPE, c_char_p, c_double, c_int, c_size_t, c_void_p

from ._library import Pointer, library

# fmt: off
MANYBODY_OK = 0
MANYBODY_INVALID_ARGUMENT = 1
MANYBODY_SINGULAR_LATTICE = 2
MANYBODY_POLE = 3
MANYBODY_LIMIT_EXCEEDED = 4
MANYBODY_NOT_CONVERGED = 5
MANYBODY_OVERFLOW = 6
MANYBODY_CANCELLED = 7
MANYBODY_OUT_OF_MEMORY = 8
MANYBODY_INTERNAL_ERROR = 9
MANYBODY_NO_SOLUTION = 10
MANYBODY_UNSTABLE = 11

manybody_sum_callback = CFUNCTYPE(c_int, c_void_p, c_int, c_void_p)
manybody_progress_callback = CFUNCTYPE(c_int, c_double, c_void_p)


def manybody_reject_argument(message: Pointer) -> int:
    result: int = library.manybody_reject_argument(message)
    return result


def manybody_options_new(options: Pointer) -> int:
    result: int = library.manybody_options_new(options)
    return result


def manybody_options_free(options: Pointer) -> None:
    library.manybody_options_free(options)


def manybody_options_set_tolerance(options: Pointer, relative: float) -> int:
    result: int = library.manybody_options_set_tolerance(options, c_double(relative))
    return result


def manybody_options_set_absolute_tolerance(options: Pointer, absolute: float) -> int:
    result: int = library.manybody_options_set_absolute_tolerance(options, c_double(absolute))
    return result


def manybody_options_set_threads(options: Pointer, threads: int) -> int:
    result: int = library.manybody_options_set_threads(options, threads)
    return result


def manybody_options_set_partition(options: Pointer, part: int, parts: int) -> int:
    result: int = library.manybody_options_set_partition(options, part, parts)
    return result


def manybody_options_set_sum_over_ranks(options: Pointer, callback: Pointer, data: Pointer) -> int:
    result: int = library.manybody_options_set_sum_over_ranks(options, callback, data)
    return result


def manybody_options_set_progress(options: Pointer, callback: Pointer, data: Pointer) -> int:
    result: int = library.manybody_options_set_progress(options, callback, data)
    return result


def manybody_options_set_paced_progress(options: Pointer, callback: Pointer, data: Pointer,
    seconds: float) -> int:
    result: int = library.manybody_options_set_paced_progress(options, callback, data,
        c_double(seconds))
    return result


def manybody_options_set_angular_nodes(options: Pointer, nodes: int) -> int:
    result: int = library.manybody_options_set_angular_nodes(options, nodes)
    return result


def manybody_options_set_taylor_order(options: Pointer, order: int) -> int:
    result: int = library.manybody_options_set_taylor_order(options, order)
    return result


def manybody_options_set_split(options: Pointer, split: float) -> int:
    result: int = library.manybody_options_set_split(options, c_double(split))
    return result


def manybody_version() -> bytes | None:
    library.manybody_version.restype = c_char_p
    result: bytes | None = library.manybody_version()
    return result


def manybody_instruction_set() -> bytes | None:
    library.manybody_instruction_set.restype = c_char_p
    result: bytes | None = library.manybody_instruction_set()
    return result


def manybody_status_message(status: int) -> bytes | None:
    library.manybody_status_message.restype = c_char_p
    result: bytes | None = library.manybody_status_message(status)
    return result


def manybody_last_error() -> bytes | None:
    library.manybody_last_error.restype = c_char_p
    result: bytes | None = library.manybody_last_error()
    return result


def manybody_epstein_zeta_embedded(rank: int, dim: int, lattice: Pointer, nu: float, x: Pointer,
    k: Pointer, value: Pointer) -> int:
    result: int = library.manybody_epstein_zeta_embedded(rank, dim, lattice, c_double(nu), x, k,
        value)
    return result


def manybody_epstein_zeta(dim: int, lattice: Pointer, nu: float, x: Pointer, k: Pointer,
    value: Pointer) -> int:
    result: int = library.manybody_epstein_zeta(dim, lattice, c_double(nu), x, k, value)
    return result


def manybody_epstein_zeta_reg(dim: int, lattice: Pointer, nu: float, x: Pointer, k: Pointer,
    value: Pointer) -> int:
    result: int = library.manybody_epstein_zeta_reg(dim, lattice, c_double(nu), x, k, value)
    return result


def manybody_epstein_zeta_complex(dim: int, lattice: Pointer, nu: Pointer, x: Pointer, k: Pointer,
    value: Pointer) -> int:
    result: int = library.manybody_epstein_zeta_complex(dim, lattice, nu, x, k, value)
    return result


def manybody_epstein_zeta_aniso(dim: int, lattice: Pointer, nu: float, x: Pointer, k: Pointer,
    alpha: Pointer, value: Pointer) -> int:
    result: int = library.manybody_epstein_zeta_aniso(dim, lattice, c_double(nu), x, k, alpha,
        value)
    return result


def manybody_epstein_zeta_aniso_reg(dim: int, lattice: Pointer, nu: float, x: Pointer, k: Pointer,
    alpha: Pointer, value: Pointer) -> int:
    result: int = library.manybody_epstein_zeta_aniso_reg(dim, lattice, c_double(nu), x, k, alpha,
        value)
    return result


def manybody_epstein_plan_new(dim: int, lattice: Pointer, nu: float, options: Pointer,
    plan: Pointer) -> int:
    result: int = library.manybody_epstein_plan_new(dim, lattice, c_double(nu), options, plan)
    return result


def manybody_epstein_plan_new_reg(dim: int, lattice: Pointer, nu: float, options: Pointer,
    plan: Pointer) -> int:
    result: int = library.manybody_epstein_plan_new_reg(dim, lattice, c_double(nu), options, plan)
    return result


def manybody_epstein_plan_eval(plan: Pointer, count: int, x: Pointer, k: Pointer,
    values: Pointer) -> int:
    result: int = library.manybody_epstein_plan_eval(plan, c_size_t(count), x, k, values)
    return result


def manybody_epstein_plan_free(plan: Pointer) -> None:
    library.manybody_epstein_plan_free(plan)


def manybody_nbody_zeta(dim: int, lattice: Pointer, n: int, nu: Pointer, options: Pointer,
    value: Pointer, error: Pointer) -> int:
    result: int = library.manybody_nbody_zeta(dim, lattice, n, nu, options, value, error)
    return result


def manybody_nbody_zeta_complex(dim: int, lattice: Pointer, n: int, nu: Pointer, options: Pointer,
    value: Pointer, error: Pointer) -> int:
    result: int = library.manybody_nbody_zeta_complex(dim, lattice, n, nu, options, value, error)
    return result


def manybody_nbody_zeta_normalised(dim: int, lattice: Pointer, n: int, nu: Pointer,
    options: Pointer, value: Pointer, error: Pointer) -> int:
    result: int = library.manybody_nbody_zeta_normalised(dim, lattice, n, nu, options, value, error)
    return result


def manybody_nbody_zeta_sweep(dim: int, lattice: Pointer, n: int, count: int, nu: Pointer,
    options: Pointer, values: Pointer, errors: Pointer, statuses: Pointer) -> int:
    result: int = library.manybody_nbody_zeta_sweep(dim, lattice, n, c_size_t(count), nu, options,
        values, errors, statuses)
    return result


def manybody_atm_energy(dim: int, lattice: Pointer, options: Pointer, energy: Pointer,
    error: Pointer) -> int:
    result: int = library.manybody_atm_energy(dim, lattice, options, energy, error)
    return result


def manybody_graph_zeta(dim: int, lattice: Pointer, edges: int, ends: Pointer, nu: Pointer,
    options: Pointer, value: Pointer, error: Pointer) -> int:
    result: int = library.manybody_graph_zeta(dim, lattice, edges, ends, nu, options, value, error)
    return result


def manybody_graph_zeta_at(dim: int, lattice: Pointer, edges: int, ends: Pointer, nu: Pointer,
    source: int, sink: int, count: int, k: Pointer, options: Pointer, values: Pointer,
    errors: Pointer) -> int:
    result: int = library.manybody_graph_zeta_at(dim, lattice, edges, ends, nu, source, sink,
        c_size_t(count), k, options, values, errors)
    return result


def manybody_graph_zeta_batch(dim: int, lattice: Pointer, graphs: int, edges: Pointer,
    ends: Pointer, nu: Pointer, terminals: Pointer, count: int, k: Pointer, options: Pointer,
    values: Pointer, errors: Pointer, statuses: Pointer) -> int:
    result: int = library.manybody_graph_zeta_batch(dim, lattice, c_size_t(graphs), edges, ends, nu,
        terminals, c_size_t(count), k, options, values, errors, statuses)
    return result


def manybody_graph_series(dim: int, lattice: Pointer, graphs: int, edges: Pointer, ends: Pointer,
    nu: Pointer, terminals: Pointer, weights: Pointer, orders: Pointer, coefficients: int,
    count: int, k: Pointer, options: Pointer, values: Pointer, errors: Pointer) -> int:
    result: int = library.manybody_graph_series(dim, lattice, c_size_t(graphs), edges, ends, nu,
        terminals, weights, orders, c_size_t(coefficients), c_size_t(count), k, options, values,
        errors)
    return result


def manybody_named_lattice(name: Pointer, dim: int, lattice: Pointer) -> int:
    result: int = library.manybody_named_lattice(name, dim, lattice)
    return result


def manybody_bain_lattice(ratio: float, lattice: Pointer) -> int:
    result: int = library.manybody_bain_lattice(c_double(ratio), lattice)
    return result


def manybody_lj_atm_energy(dim: int, lattice: Pointer, n: float, m: float, distance: float,
    coupling: float, options: Pointer, energy: Pointer, error: Pointer) -> int:
    result: int = library.manybody_lj_atm_energy(dim, lattice, c_double(n), c_double(m),
        c_double(distance), c_double(coupling), options, energy, error)
    return result


def manybody_lj_atm_enthalpy(dim: int, lattice: Pointer, n: float, m: float, distance: float,
    coupling: float, pressure: float, options: Pointer, enthalpy: Pointer, error: Pointer) -> int:
    result: int = library.manybody_lj_atm_enthalpy(dim, lattice, c_double(n), c_double(m),
        c_double(distance), c_double(coupling), c_double(pressure), options, enthalpy, error)
    return result


def manybody_lj_atm_minimum(dim: int, lattice: Pointer, n: float, m: float, coupling: float,
    pressure: float, options: Pointer, distance: Pointer, enthalpy: Pointer) -> int:
    result: int = library.manybody_lj_atm_minimum(dim, lattice, c_double(n), c_double(m),
        c_double(coupling), c_double(pressure), options, distance, enthalpy)
    return result


def manybody_lj_atm_critical_coupling(dim: int, first: Pointer, second: Pointer, n: float, m: float,
    pressure: float, options: Pointer, coupling: Pointer) -> int:
    result: int = library.manybody_lj_atm_critical_coupling(dim, first, second, c_double(n),
        c_double(m), c_double(pressure), options, coupling)
    return result


def manybody_lj_atm_plan_new(dim: int, lattice: Pointer, n: float, m: float, options: Pointer,
    plan: Pointer) -> int:
    result: int = library.manybody_lj_atm_plan_new(dim, lattice, c_double(n), c_double(m), options,
        plan)
    return result


def manybody_lj_atm_plan_free(plan: Pointer) -> None:
    library.manybody_lj_atm_plan_free(plan)


def manybody_lj_atm_plan_energy(plan: Pointer, distance: float, coupling: float, energy: Pointer,
    error: Pointer) -> int:
    result: int = library.manybody_lj_atm_plan_energy(plan, c_double(distance), c_double(coupling),
        energy, error)
    return result


def manybody_lj_atm_plan_enthalpy(plan: Pointer, distance: float, coupling: float, pressure: float,
    enthalpy: Pointer, error: Pointer) -> int:
    result: int = library.manybody_lj_atm_plan_enthalpy(plan, c_double(distance),
        c_double(coupling), c_double(pressure), enthalpy, error)
    return result


def manybody_lj_atm_plan_minimum(plan: Pointer, coupling: float, pressure: float, distance: Pointer,
    enthalpy: Pointer) -> int:
    result: int = library.manybody_lj_atm_plan_minimum(plan, c_double(coupling), c_double(pressure),
        distance, enthalpy)
    return result


def manybody_lj_atm_plan_critical_coupling(first: Pointer, second: Pointer, pressure: float,
    coupling: Pointer, error: Pointer) -> int:
    result: int = library.manybody_lj_atm_plan_critical_coupling(first, second, c_double(pressure),
        coupling, error)
    return result


def manybody_crystal_pair_energy(dim: int, lattice: Pointer, atoms: int, positions: Pointer,
    nu: float, coefficients: Pointer, options: Pointer, energy: Pointer, forces: Pointer,
    virial: Pointer) -> int:
    result: int = library.manybody_crystal_pair_energy(dim, lattice, atoms, positions, c_double(nu),
        coefficients, options, energy, forces, virial)
    return result


def manybody_crystal_atm_energy(dim: int, lattice: Pointer, atoms: int, positions: Pointer,
    weights: Pointer, options: Pointer, energy: Pointer, forces: Pointer, virial: Pointer,
    error: Pointer) -> int:
    result: int = library.manybody_crystal_atm_energy(dim, lattice, atoms, positions, weights,
        options, energy, forces, virial, error)
    return result


def manybody_crystal_atm_damped_energy(dim: int, lattice: Pointer, atoms: int, positions: Pointer,
    weights: Pointer, radii: Pointer, exponent: float, options: Pointer, energy: Pointer,
    forces: Pointer, virial: Pointer, weight_gradient: Pointer, error: Pointer) -> int:
    result: int = library.manybody_crystal_atm_damped_energy(dim, lattice, atoms, positions,
        weights, radii, c_double(exponent), options, energy, forces, virial, weight_gradient, error)
    return result


def manybody_system_new(periods: int, lattice: Pointer, atoms: int, positions: Pointer, kinds: int,
    kind: Pointer, system: Pointer) -> int:
    result: int = library.manybody_system_new(periods, lattice, atoms, positions, kinds, kind,
        system)
    return result


def manybody_system_free(system: Pointer) -> None:
    library.manybody_system_free(system)


def manybody_system_update(system: Pointer, lattice: Pointer, positions: Pointer) -> int:
    result: int = library.manybody_system_update(system, lattice, positions)
    return result


def manybody_system_add_power(system: Pointer, nu: float, coefficients: Pointer) -> int:
    result: int = library.manybody_system_add_power(system, c_double(nu), coefficients)
    return result


def manybody_system_add_atm(system: Pointer, weights: Pointer, radii: Pointer,
    exponent: float) -> int:
    result: int = library.manybody_system_add_atm(system, weights, radii, c_double(exponent))
    return result


def manybody_system_energy(system: Pointer, options: Pointer, energy: Pointer, forces: Pointer,
    virial: Pointer, error: Pointer) -> int:
    result: int = library.manybody_system_energy(system, options, energy, forces, virial, error)
    return result


def manybody_system_atom_energies(system: Pointer, options: Pointer, energies: Pointer) -> int:
    result: int = library.manybody_system_atom_energies(system, options, energies)
    return result


def manybody_system_atom_virials(system: Pointer, options: Pointer, virials: Pointer) -> int:
    result: int = library.manybody_system_atom_virials(system, options, virials)
    return result


def manybody_system_describe(system: Pointer, text: Pointer) -> int:
    result: int = library.manybody_system_describe(system, text)
    return result


def manybody_system_hessian(system: Pointer, options: Pointer, k: Pointer, matrix: Pointer,
    error: Pointer) -> int:
    result: int = library.manybody_system_hessian(system, options, k, matrix, error)
    return result


def manybody_system_hessian_batch(system: Pointer, options: Pointer, count: int, k: Pointer,
    matrices: Pointer, error: Pointer) -> int:
    result: int = library.manybody_system_hessian_batch(system, options, c_size_t(count), k,
        matrices, error)
    return result


def manybody_system_add_coulomb(system: Pointer, charges: Pointer) -> int:
    result: int = library.manybody_system_add_coulomb(system, charges)
    return result


def manybody_system_set_charges(system: Pointer, charges: Pointer) -> int:
    result: int = library.manybody_system_set_charges(system, charges)
    return result


def manybody_system_potentials(system: Pointer, options: Pointer, potentials: Pointer) -> int:
    result: int = library.manybody_system_potentials(system, options, potentials)
    return result


def manybody_system_set_molecules(system: Pointer, molecule: Pointer) -> int:
    result: int = library.manybody_system_set_molecules(system, molecule)
    return result


def manybody_system_try_move(system: Pointer, options: Pointer, atom: int, position: Pointer,
    change: Pointer) -> int:
    result: int = library.manybody_system_try_move(system, options, atom, position, change)
    return result


def manybody_system_try_moves(system: Pointer, options: Pointer, count: int, atoms: Pointer,
    positions: Pointer, change: Pointer) -> int:
    result: int = library.manybody_system_try_moves(system, options, count, atoms, positions,
        change)
    return result


def manybody_system_try_insert(system: Pointer, options: Pointer, count: int, kind: Pointer,
    charges: Pointer, positions: Pointer, change: Pointer) -> int:
    result: int = library.manybody_system_try_insert(system, options, count, kind, charges,
        positions, change)
    return result


def manybody_system_test_insertions(system: Pointer, options: Pointer, trials: int, count: int,
    kind: Pointer, charges: Pointer, positions: Pointer, changes: Pointer) -> int:
    result: int = library.manybody_system_test_insertions(system, options, trials, count, kind,
        charges, positions, changes)
    return result


def manybody_system_try_remove(system: Pointer, options: Pointer, count: int, atoms: Pointer,
    change: Pointer) -> int:
    result: int = library.manybody_system_try_remove(system, options, count, atoms, change)
    return result


def manybody_system_try_update(system: Pointer, options: Pointer, lattice: Pointer,
    positions: Pointer, change: Pointer) -> int:
    result: int = library.manybody_system_try_update(system, options, lattice, positions, change)
    return result


def manybody_system_accept_move(system: Pointer) -> int:
    result: int = library.manybody_system_accept_move(system)
    return result


def manybody_system_count_atoms(system: Pointer) -> int:
    result: int = library.manybody_system_count_atoms(system)
    return result


def manybody_system_add_d3(system: Pointer, numbers: Pointer, functional: Pointer, damping: Pointer,
    three_body: int) -> int:
    result: int = library.manybody_system_add_d3(system, numbers, functional, damping, three_body)
    return result


def manybody_system_add_d3_parameters(system: Pointer, numbers: Pointer, damping: Pointer,
    s6: float, s8: float, s9: float, a1: float, a2: float, alpha: float) -> int:
    result: int = library.manybody_system_add_d3_parameters(system, numbers, damping, c_double(s6),
        c_double(s8), c_double(s9), c_double(a1), c_double(a2), c_double(alpha))
    return result


def manybody_system_add_d3_model(system: Pointer, numbers: Pointer, ghost: Pointer,
    damping: Pointer, parameters: Pointer, coordination_cutoff: float) -> int:
    result: int = library.manybody_system_add_d3_model(system, numbers, ghost, damping, parameters,
        c_double(coordination_cutoff))
    return result


def manybody_d3_parameters(functional: Pointer, damping: Pointer, parameters: Pointer) -> int:
    result: int = library.manybody_d3_parameters(functional, damping, parameters)
    return result


def manybody_system_d3_pair_energies(system: Pointer, options: Pointer, two_body: Pointer,
    three_body: Pointer) -> int:
    result: int = library.manybody_system_d3_pair_energies(system, options, two_body, three_body)
    return result


def manybody_system_d3_parts(system: Pointer, options: Pointer, two_body: Pointer,
    three_body: Pointer, coordination: Pointer) -> int:
    result: int = library.manybody_system_d3_parts(system, options, two_body, three_body,
        coordination)
    return result


def manybody_d3_functional(damping: Pointer, index: int) -> bytes | None:
    library.manybody_d3_functional.restype = c_char_p
    result: bytes | None = library.manybody_d3_functional(damping, index)
    return result


def manybody_system_add_d4(system: Pointer, numbers: Pointer, charge: float, functional: Pointer,
    three_body: int) -> int:
    result: int = library.manybody_system_add_d4(system, numbers, c_double(charge), functional,
        three_body)
    return result


def manybody_system_add_d4_parameters(system: Pointer, numbers: Pointer, charge: float,
    parameters: Pointer) -> int:
    result: int = library.manybody_system_add_d4_parameters(system, numbers, c_double(charge),
        parameters)
    return result


def manybody_d4_parameters(functional: Pointer, three_body: int, parameters: Pointer) -> int:
    result: int = library.manybody_d4_parameters(functional, three_body, parameters)
    return result


def manybody_system_d4_parts(system: Pointer, options: Pointer, two_body: Pointer,
    three_body: Pointer, coordination: Pointer, charges: Pointer, polarisabilities: Pointer) -> int:
    result: int = library.manybody_system_d4_parts(system, options, two_body, three_body,
        coordination, charges, polarisabilities)
    return result


def manybody_d4_functional(index: int) -> bytes | None:
    library.manybody_d4_functional.restype = c_char_p
    result: bytes | None = library.manybody_d4_functional(index)
    return result


def manybody_system_add_mbd(system: Pointer, alpha: Pointer, c6: Pointer, radii: Pointer,
    beta: float, screening: int) -> int:
    result: int = library.manybody_system_add_mbd(system, alpha, c6, radii, c_double(beta),
        screening)
    return result


def manybody_system_add_ts(system: Pointer, alpha: Pointer, c6: Pointer, radii: Pointer,
    scale: float) -> int:
    result: int = library.manybody_system_add_ts(system, alpha, c6, radii, c_double(scale))
    return result


def manybody_system_set_oscillators(system: Pointer, alpha: Pointer, c6: Pointer,
    radii: Pointer) -> int:
    result: int = library.manybody_system_set_oscillators(system, alpha, c6, radii)
    return result


def manybody_system_mbd_gradient(system: Pointer, options: Pointer, alpha_gradient: Pointer,
    c6_gradient: Pointer, radii_gradient: Pointer) -> int:
    result: int = library.manybody_system_mbd_gradient(system, options, alpha_gradient, c6_gradient,
        radii_gradient)
    return result


def manybody_system_mbd_screened(system: Pointer, options: Pointer, alpha: Pointer, c6: Pointer,
    radii: Pointer) -> int:
    result: int = library.manybody_system_mbd_screened(system, options, alpha, c6, radii)
    return result


def manybody_system_mbd_series(system: Pointer, options: Pointer, orders: int,
    energies: Pointer) -> int:
    result: int = library.manybody_system_mbd_series(system, options, orders, energies)
    return result
