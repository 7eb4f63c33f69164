# Generated from include/manybody.h by tools/bindings. Run `make header`.

const OK = Cint(0)
const INVALID_ARGUMENT = Cint(1)
const SINGULAR_LATTICE = Cint(2)
const POLE = Cint(3)
const LIMIT_EXCEEDED = Cint(4)
const NOT_CONVERGED = Cint(5)
const OVERFLOW = Cint(6)
const CANCELLED = Cint(7)
const OUT_OF_MEMORY = Cint(8)
const INTERNAL_ERROR = Cint(9)
const NO_SOLUTION = Cint(10)
const UNSTABLE = Cint(11)

function manybody_reject_argument(message)
    return ccall(@address(manybody_reject_argument), Cint, (Cstring,), message)
end

function manybody_options_new(options)
    return ccall(@address(manybody_options_new), Cint, (Ptr{Ptr{Cvoid}},), options)
end

function manybody_options_free(options)
    return ccall(@address(manybody_options_free), Cvoid, (Ptr{Cvoid},), options)
end

function manybody_options_set_tolerance(options, relative)
    return ccall(@address(manybody_options_set_tolerance), Cint, (Ptr{Cvoid}, Cdouble), options,
        relative)
end

function manybody_options_set_absolute_tolerance(options, absolute)
    return ccall(@address(manybody_options_set_absolute_tolerance), Cint, (Ptr{Cvoid}, Cdouble),
        options, absolute)
end

function manybody_options_set_threads(options, threads)
    return ccall(@address(manybody_options_set_threads), Cint, (Ptr{Cvoid}, Cint), options, threads)
end

function manybody_options_set_partition(options, part, parts)
    return ccall(@address(manybody_options_set_partition), Cint, (Ptr{Cvoid}, Cint, Cint), options,
        part, parts)
end

function manybody_options_set_sum_over_ranks(options, callback, data)
    return ccall(@address(manybody_options_set_sum_over_ranks), Cint, (Ptr{Cvoid}, Ptr{Cvoid},
        Ptr{Cvoid}), options, callback, data)
end

function manybody_options_set_progress(options, callback, data)
    return ccall(@address(manybody_options_set_progress), Cint, (Ptr{Cvoid}, Ptr{Cvoid},
        Ptr{Cvoid}), options, callback, data)
end

function manybody_options_set_paced_progress(options, callback, data, seconds)
    return ccall(@address(manybody_options_set_paced_progress), Cint, (Ptr{Cvoid}, Ptr{Cvoid},
        Ptr{Cvoid}, Cdouble), options, callback, data, seconds)
end

function manybody_options_set_angular_nodes(options, nodes)
    return ccall(@address(manybody_options_set_angular_nodes), Cint, (Ptr{Cvoid}, Cint), options,
        nodes)
end

function manybody_options_set_taylor_order(options, order)
    return ccall(@address(manybody_options_set_taylor_order), Cint, (Ptr{Cvoid}, Cint), options,
        order)
end

function manybody_options_set_split(options, split)
    return ccall(@address(manybody_options_set_split), Cint, (Ptr{Cvoid}, Cdouble), options, split)
end

function manybody_version()
    return ccall(@address(manybody_version), Cstring, ())
end

function manybody_instruction_set()
    return ccall(@address(manybody_instruction_set), Cstring, ())
end

function manybody_status_message(status)
    return ccall(@address(manybody_status_message), Cstring, (Cint,), status)
end

function manybody_last_error()
    return ccall(@address(manybody_last_error), Cstring, ())
end

function manybody_epstein_zeta_embedded(rank, dim, lattice, nu, x, k, value)
    return ccall(@address(manybody_epstein_zeta_embedded), Cint, (Cint, Cint, Ptr{Cdouble}, Cdouble,
        Ptr{Cdouble}, Ptr{Cdouble}, Ptr{ComplexF64}), rank, dim, lattice, nu, x, k, value)
end

function manybody_epstein_zeta(dim, lattice, nu, x, k, value)
    return ccall(@address(manybody_epstein_zeta), Cint, (Cint, Ptr{Cdouble}, Cdouble, Ptr{Cdouble},
        Ptr{Cdouble}, Ptr{ComplexF64}), dim, lattice, nu, x, k, value)
end

function manybody_epstein_zeta_reg(dim, lattice, nu, x, k, value)
    return ccall(@address(manybody_epstein_zeta_reg), Cint, (Cint, Ptr{Cdouble}, Cdouble,
        Ptr{Cdouble}, Ptr{Cdouble}, Ptr{ComplexF64}), dim, lattice, nu, x, k, value)
end

function manybody_epstein_zeta_complex(dim, lattice, nu, x, k, value)
    return ccall(@address(manybody_epstein_zeta_complex), Cint, (Cint, Ptr{Cdouble},
        Ptr{ComplexF64}, Ptr{Cdouble}, Ptr{Cdouble}, Ptr{ComplexF64}), dim, lattice, nu, x, k,
        value)
end

function manybody_epstein_zeta_aniso(dim, lattice, nu, x, k, alpha, value)
    return ccall(@address(manybody_epstein_zeta_aniso), Cint, (Cint, Ptr{Cdouble}, Cdouble,
        Ptr{Cdouble}, Ptr{Cdouble}, Ptr{Cint}, Ptr{ComplexF64}), dim, lattice, nu, x, k, alpha,
        value)
end

function manybody_epstein_zeta_aniso_reg(dim, lattice, nu, x, k, alpha, value)
    return ccall(@address(manybody_epstein_zeta_aniso_reg), Cint, (Cint, Ptr{Cdouble}, Cdouble,
        Ptr{Cdouble}, Ptr{Cdouble}, Ptr{Cint}, Ptr{ComplexF64}), dim, lattice, nu, x, k, alpha,
        value)
end

function manybody_epstein_plan_new(dim, lattice, nu, options, plan)
    return ccall(@address(manybody_epstein_plan_new), Cint, (Cint, Ptr{Cdouble}, Cdouble,
        Ptr{Cvoid}, Ptr{Ptr{Cvoid}}), dim, lattice, nu, options, plan)
end

function manybody_epstein_plan_new_reg(dim, lattice, nu, options, plan)
    return ccall(@address(manybody_epstein_plan_new_reg), Cint, (Cint, Ptr{Cdouble}, Cdouble,
        Ptr{Cvoid}, Ptr{Ptr{Cvoid}}), dim, lattice, nu, options, plan)
end

function manybody_epstein_plan_eval(plan, count, x, k, values)
    return ccall(@address(manybody_epstein_plan_eval), Cint, (Ptr{Cvoid}, Csize_t, Ptr{Cdouble},
        Ptr{Cdouble}, Ptr{ComplexF64}), plan, count, x, k, values)
end

function manybody_epstein_plan_free(plan)
    return ccall(@address(manybody_epstein_plan_free), Cvoid, (Ptr{Cvoid},), plan)
end

function manybody_nbody_zeta(dim, lattice, n, nu, options, value, error)
    return ccall(@address(manybody_nbody_zeta), Cint, (Cint, Ptr{Cdouble}, Cint, Ptr{Cdouble},
        Ptr{Cvoid}, Ptr{Cdouble}, Ptr{Cdouble}), dim, lattice, n, nu, options, value, error)
end

function manybody_nbody_zeta_complex(dim, lattice, n, nu, options, value, error)
    return ccall(@address(manybody_nbody_zeta_complex), Cint, (Cint, Ptr{Cdouble}, Cint,
        Ptr{ComplexF64}, Ptr{Cvoid}, Ptr{ComplexF64}, Ptr{Cdouble}), dim, lattice, n, nu, options,
        value, error)
end

function manybody_nbody_zeta_normalised(dim, lattice, n, nu, options, value, error)
    return ccall(@address(manybody_nbody_zeta_normalised), Cint, (Cint, Ptr{Cdouble}, Cint,
        Ptr{Cdouble}, Ptr{Cvoid}, Ptr{Cdouble}, Ptr{Cdouble}), dim, lattice, n, nu, options, value,
        error)
end

function manybody_nbody_zeta_sweep(dim, lattice, n, count, nu, options, values, errors, statuses)
    return ccall(@address(manybody_nbody_zeta_sweep), Cint, (Cint, Ptr{Cdouble}, Cint, Csize_t,
        Ptr{Cdouble}, Ptr{Cvoid}, Ptr{Cdouble}, Ptr{Cdouble}, Ptr{Cint}), dim, lattice, n, count,
        nu, options, values, errors, statuses)
end

function manybody_atm_energy(dim, lattice, options, energy, error)
    return ccall(@address(manybody_atm_energy), Cint, (Cint, Ptr{Cdouble}, Ptr{Cvoid}, Ptr{Cdouble},
        Ptr{Cdouble}), dim, lattice, options, energy, error)
end

function manybody_graph_zeta(dim, lattice, edges, ends, nu, options, value, error)
    return ccall(@address(manybody_graph_zeta), Cint, (Cint, Ptr{Cdouble}, Cint, Ptr{Cint},
        Ptr{Cdouble}, Ptr{Cvoid}, Ptr{Cdouble}, Ptr{Cdouble}), dim, lattice, edges, ends, nu,
        options, value, error)
end

function manybody_graph_zeta_at(dim, lattice, edges, ends, nu, source, sink, count, k, options,
    values, errors)
    return ccall(@address(manybody_graph_zeta_at), Cint, (Cint, Ptr{Cdouble}, Cint, Ptr{Cint},
        Ptr{Cdouble}, Cint, Cint, Csize_t, Ptr{Cdouble}, Ptr{Cvoid}, Ptr{Cdouble}, Ptr{Cdouble}),
        dim, lattice, edges, ends, nu, source, sink, count, k, options, values, errors)
end

function manybody_graph_zeta_batch(dim, lattice, graphs, edges, ends, nu, terminals, count, k,
    options, values, errors, statuses)
    return ccall(@address(manybody_graph_zeta_batch), Cint, (Cint, Ptr{Cdouble}, Csize_t, Ptr{Cint},
        Ptr{Cint}, Ptr{Cdouble}, Ptr{Cint}, Csize_t, Ptr{Cdouble}, Ptr{Cvoid}, Ptr{Cdouble},
        Ptr{Cdouble}, Ptr{Cint}), dim, lattice, graphs, edges, ends, nu, terminals, count, k,
        options, values, errors, statuses)
end

function manybody_graph_series(dim, lattice, graphs, edges, ends, nu, terminals, weights, orders,
    coefficients, count, k, options, values, errors)
    return ccall(@address(manybody_graph_series), Cint, (Cint, Ptr{Cdouble}, Csize_t, Ptr{Cint},
        Ptr{Cint}, Ptr{Cdouble}, Ptr{Cint}, Ptr{Cdouble}, Ptr{Cint}, Csize_t, Csize_t, Ptr{Cdouble},
        Ptr{Cvoid}, Ptr{Cdouble}, Ptr{Cdouble}), dim, lattice, graphs, edges, ends, nu, terminals,
        weights, orders, coefficients, count, k, options, values, errors)
end

function manybody_named_lattice(name, dim, lattice)
    return ccall(@address(manybody_named_lattice), Cint, (Cstring, Cint, Ptr{Cdouble}), name, dim,
        lattice)
end

function manybody_bain_lattice(ratio, lattice)
    return ccall(@address(manybody_bain_lattice), Cint, (Cdouble, Ptr{Cdouble}), ratio, lattice)
end

function manybody_lj_atm_energy(dim, lattice, n, m, distance, coupling, options, energy, error)
    return ccall(@address(manybody_lj_atm_energy), Cint, (Cint, Ptr{Cdouble}, Cdouble, Cdouble,
        Cdouble, Cdouble, Ptr{Cvoid}, Ptr{Cdouble}, Ptr{Cdouble}), dim, lattice, n, m, distance,
        coupling, options, energy, error)
end

function manybody_lj_atm_enthalpy(dim, lattice, n, m, distance, coupling, pressure, options,
    enthalpy, error)
    return ccall(@address(manybody_lj_atm_enthalpy), Cint, (Cint, Ptr{Cdouble}, Cdouble, Cdouble,
        Cdouble, Cdouble, Cdouble, Ptr{Cvoid}, Ptr{Cdouble}, Ptr{Cdouble}), dim, lattice, n, m,
        distance, coupling, pressure, options, enthalpy, error)
end

function manybody_lj_atm_minimum(dim, lattice, n, m, coupling, pressure, options, distance,
    enthalpy)
    return ccall(@address(manybody_lj_atm_minimum), Cint, (Cint, Ptr{Cdouble}, Cdouble, Cdouble,
        Cdouble, Cdouble, Ptr{Cvoid}, Ptr{Cdouble}, Ptr{Cdouble}), dim, lattice, n, m, coupling,
        pressure, options, distance, enthalpy)
end

function manybody_lj_atm_critical_coupling(dim, first, second, n, m, pressure, options, coupling)
    return ccall(@address(manybody_lj_atm_critical_coupling), Cint, (Cint, Ptr{Cdouble},
        Ptr{Cdouble}, Cdouble, Cdouble, Cdouble, Ptr{Cvoid}, Ptr{Cdouble}), dim, first, second, n,
        m, pressure, options, coupling)
end

function manybody_lj_atm_plan_new(dim, lattice, n, m, options, plan)
    return ccall(@address(manybody_lj_atm_plan_new), Cint, (Cint, Ptr{Cdouble}, Cdouble, Cdouble,
        Ptr{Cvoid}, Ptr{Ptr{Cvoid}}), dim, lattice, n, m, options, plan)
end

function manybody_lj_atm_plan_free(plan)
    return ccall(@address(manybody_lj_atm_plan_free), Cvoid, (Ptr{Cvoid},), plan)
end

function manybody_lj_atm_plan_energy(plan, distance, coupling, energy, error)
    return ccall(@address(manybody_lj_atm_plan_energy), Cint, (Ptr{Cvoid}, Cdouble, Cdouble,
        Ptr{Cdouble}, Ptr{Cdouble}), plan, distance, coupling, energy, error)
end

function manybody_lj_atm_plan_enthalpy(plan, distance, coupling, pressure, enthalpy, error)
    return ccall(@address(manybody_lj_atm_plan_enthalpy), Cint, (Ptr{Cvoid}, Cdouble, Cdouble,
        Cdouble, Ptr{Cdouble}, Ptr{Cdouble}), plan, distance, coupling, pressure, enthalpy, error)
end

function manybody_lj_atm_plan_minimum(plan, coupling, pressure, distance, enthalpy)
    return ccall(@address(manybody_lj_atm_plan_minimum), Cint, (Ptr{Cvoid}, Cdouble, Cdouble,
        Ptr{Cdouble}, Ptr{Cdouble}), plan, coupling, pressure, distance, enthalpy)
end

function manybody_lj_atm_plan_critical_coupling(first, second, pressure, coupling, error)
    return ccall(@address(manybody_lj_atm_plan_critical_coupling), Cint, (Ptr{Cvoid}, Ptr{Cvoid},
        Cdouble, Ptr{Cdouble}, Ptr{Cdouble}), first, second, pressure, coupling, error)
end

function manybody_crystal_pair_energy(dim, lattice, atoms, positions, nu, coefficients, options,
    energy, forces, virial)
    return ccall(@address(manybody_crystal_pair_energy), Cint, (Cint, Ptr{Cdouble}, Cint,
        Ptr{Cdouble}, Cdouble, Ptr{Cdouble}, Ptr{Cvoid}, Ptr{Cdouble}, Ptr{Cdouble}, Ptr{Cdouble}),
        dim, lattice, atoms, positions, nu, coefficients, options, energy, forces, virial)
end

function manybody_crystal_atm_energy(dim, lattice, atoms, positions, weights, options, energy,
    forces, virial, error)
    return ccall(@address(manybody_crystal_atm_energy), Cint, (Cint, Ptr{Cdouble}, Cint,
        Ptr{Cdouble}, Ptr{Cdouble}, Ptr{Cvoid}, Ptr{Cdouble}, Ptr{Cdouble}, Ptr{Cdouble},
        Ptr{Cdouble}), dim, lattice, atoms, positions, weights, options, energy, forces, virial,
        error)
end

function manybody_crystal_atm_damped_energy(dim, lattice, atoms, positions, weights, radii,
    exponent, options, energy, forces, virial, weight_gradient, error)
    return ccall(@address(manybody_crystal_atm_damped_energy), Cint, (Cint, Ptr{Cdouble}, Cint,
        Ptr{Cdouble}, Ptr{Cdouble}, Ptr{Cdouble}, Cdouble, Ptr{Cvoid}, Ptr{Cdouble}, Ptr{Cdouble},
        Ptr{Cdouble}, Ptr{Cdouble}, Ptr{Cdouble}), dim, lattice, atoms, positions, weights, radii,
        exponent, options, energy, forces, virial, weight_gradient, error)
end

function manybody_system_new(periods, lattice, atoms, positions, kinds, kind, system)
    return ccall(@address(manybody_system_new), Cint, (Cint, Ptr{Cdouble}, Cint, Ptr{Cdouble}, Cint,
        Ptr{Cint}, Ptr{Ptr{Cvoid}}), periods, lattice, atoms, positions, kinds, kind, system)
end

function manybody_system_free(system)
    return ccall(@address(manybody_system_free), Cvoid, (Ptr{Cvoid},), system)
end

function manybody_system_update(system, lattice, positions)
    return ccall(@address(manybody_system_update), Cint, (Ptr{Cvoid}, Ptr{Cdouble}, Ptr{Cdouble}),
        system, lattice, positions)
end

function manybody_system_add_power(system, nu, coefficients)
    return ccall(@address(manybody_system_add_power), Cint, (Ptr{Cvoid}, Cdouble, Ptr{Cdouble}),
        system, nu, coefficients)
end

function manybody_system_add_atm(system, weights, radii, exponent)
    return ccall(@address(manybody_system_add_atm), Cint, (Ptr{Cvoid}, Ptr{Cdouble}, Ptr{Cdouble},
        Cdouble), system, weights, radii, exponent)
end

function manybody_system_energy(system, options, energy, forces, virial, error)
    return ccall(@address(manybody_system_energy), Cint, (Ptr{Cvoid}, Ptr{Cvoid}, Ptr{Cdouble},
        Ptr{Cdouble}, Ptr{Cdouble}, Ptr{Cdouble}), system, options, energy, forces, virial, error)
end

function manybody_system_atom_energies(system, options, energies)
    return ccall(@address(manybody_system_atom_energies), Cint, (Ptr{Cvoid}, Ptr{Cvoid},
        Ptr{Cdouble}), system, options, energies)
end

function manybody_system_atom_virials(system, options, virials)
    return ccall(@address(manybody_system_atom_virials), Cint, (Ptr{Cvoid}, Ptr{Cvoid},
        Ptr{Cdouble}), system, options, virials)
end

function manybody_system_describe(system, text)
    return ccall(@address(manybody_system_describe), Cint, (Ptr{Cvoid}, Ptr{Cstring}), system, text)
end

function manybody_system_hessian(system, options, k, matrix, error)
    return ccall(@address(manybody_system_hessian), Cint, (Ptr{Cvoid}, Ptr{Cvoid}, Ptr{Cdouble},
        Ptr{ComplexF64}, Ptr{Cdouble}), system, options, k, matrix, error)
end

function manybody_system_hessian_batch(system, options, count, k, matrices, error)
    return ccall(@address(manybody_system_hessian_batch), Cint, (Ptr{Cvoid}, Ptr{Cvoid}, Csize_t,
        Ptr{Cdouble}, Ptr{ComplexF64}, Ptr{Cdouble}), system, options, count, k, matrices, error)
end

function manybody_system_add_coulomb(system, charges)
    return ccall(@address(manybody_system_add_coulomb), Cint, (Ptr{Cvoid}, Ptr{Cdouble}), system,
        charges)
end

function manybody_system_set_charges(system, charges)
    return ccall(@address(manybody_system_set_charges), Cint, (Ptr{Cvoid}, Ptr{Cdouble}), system,
        charges)
end

function manybody_system_potentials(system, options, potentials)
    return ccall(@address(manybody_system_potentials), Cint, (Ptr{Cvoid}, Ptr{Cvoid}, Ptr{Cdouble}),
        system, options, potentials)
end

function manybody_system_set_molecules(system, molecule)
    return ccall(@address(manybody_system_set_molecules), Cint, (Ptr{Cvoid}, Ptr{Cint}), system,
        molecule)
end

function manybody_system_try_move(system, options, atom, position, change)
    return ccall(@address(manybody_system_try_move), Cint, (Ptr{Cvoid}, Ptr{Cvoid}, Cint,
        Ptr{Cdouble}, Ptr{Cdouble}), system, options, atom, position, change)
end

function manybody_system_try_moves(system, options, count, atoms, positions, change)
    return ccall(@address(manybody_system_try_moves), Cint, (Ptr{Cvoid}, Ptr{Cvoid}, Cint,
        Ptr{Cint}, Ptr{Cdouble}, Ptr{Cdouble}), system, options, count, atoms, positions, change)
end

function manybody_system_try_insert(system, options, count, kind, charges, positions, change)
    return ccall(@address(manybody_system_try_insert), Cint, (Ptr{Cvoid}, Ptr{Cvoid}, Cint,
        Ptr{Cint}, Ptr{Cdouble}, Ptr{Cdouble}, Ptr{Cdouble}), system, options, count, kind, charges,
        positions, change)
end

function manybody_system_test_insertions(system, options, trials, count, kind, charges, positions,
    changes)
    return ccall(@address(manybody_system_test_insertions), Cint, (Ptr{Cvoid}, Ptr{Cvoid}, Cint,
        Cint, Ptr{Cint}, Ptr{Cdouble}, Ptr{Cdouble}, Ptr{Cdouble}), system, options, trials, count,
        kind, charges, positions, changes)
end

function manybody_system_try_remove(system, options, count, atoms, change)
    return ccall(@address(manybody_system_try_remove), Cint, (Ptr{Cvoid}, Ptr{Cvoid}, Cint,
        Ptr{Cint}, Ptr{Cdouble}), system, options, count, atoms, change)
end

function manybody_system_try_update(system, options, lattice, positions, change)
    return ccall(@address(manybody_system_try_update), Cint, (Ptr{Cvoid}, Ptr{Cvoid}, Ptr{Cdouble},
        Ptr{Cdouble}, Ptr{Cdouble}), system, options, lattice, positions, change)
end

function manybody_system_accept_move(system)
    return ccall(@address(manybody_system_accept_move), Cint, (Ptr{Cvoid},), system)
end

function manybody_system_count_atoms(system)
    return ccall(@address(manybody_system_count_atoms), Cint, (Ptr{Cvoid},), system)
end

function manybody_system_add_d3(system, numbers, functional, damping, three_body)
    return ccall(@address(manybody_system_add_d3), Cint, (Ptr{Cvoid}, Ptr{Cint}, Cstring, Cstring,
        Cint), system, numbers, functional, damping, three_body)
end

function manybody_system_add_d3_parameters(system, numbers, damping, s6, s8, s9, a1, a2, alpha)
    return ccall(@address(manybody_system_add_d3_parameters), Cint, (Ptr{Cvoid}, Ptr{Cint}, Cstring,
        Cdouble, Cdouble, Cdouble, Cdouble, Cdouble, Cdouble), system, numbers, damping, s6, s8, s9,
        a1, a2, alpha)
end

function manybody_system_add_d3_model(system, numbers, ghost, damping, parameters,
    coordination_cutoff)
    return ccall(@address(manybody_system_add_d3_model), Cint, (Ptr{Cvoid}, Ptr{Cint}, Ptr{Cint},
        Cstring, Ptr{Cdouble}, Cdouble), system, numbers, ghost, damping, parameters,
        coordination_cutoff)
end

function manybody_d3_parameters(functional, damping, parameters)
    return ccall(@address(manybody_d3_parameters), Cint, (Cstring, Cstring, Ptr{Cdouble}),
        functional, damping, parameters)
end

function manybody_system_d3_pair_energies(system, options, two_body, three_body)
    return ccall(@address(manybody_system_d3_pair_energies), Cint, (Ptr{Cvoid}, Ptr{Cvoid},
        Ptr{Cdouble}, Ptr{Cdouble}), system, options, two_body, three_body)
end

function manybody_system_d3_parts(system, options, two_body, three_body, coordination)
    return ccall(@address(manybody_system_d3_parts), Cint, (Ptr{Cvoid}, Ptr{Cvoid}, Ptr{Cdouble},
        Ptr{Cdouble}, Ptr{Cdouble}), system, options, two_body, three_body, coordination)
end

function manybody_d3_functional(damping, index)
    return ccall(@address(manybody_d3_functional), Cstring, (Cstring, Cint), damping, index)
end

function manybody_system_add_d4(system, numbers, charge, functional, three_body)
    return ccall(@address(manybody_system_add_d4), Cint, (Ptr{Cvoid}, Ptr{Cint}, Cdouble, Cstring,
        Cint), system, numbers, charge, functional, three_body)
end

function manybody_system_add_d4_parameters(system, numbers, charge, parameters)
    return ccall(@address(manybody_system_add_d4_parameters), Cint, (Ptr{Cvoid}, Ptr{Cint}, Cdouble,
        Ptr{Cdouble}), system, numbers, charge, parameters)
end

function manybody_d4_parameters(functional, three_body, parameters)
    return ccall(@address(manybody_d4_parameters), Cint, (Cstring, Cint, Ptr{Cdouble}), functional,
        three_body, parameters)
end

function manybody_system_d4_parts(system, options, two_body, three_body, coordination, charges,
    polarisabilities)
    return ccall(@address(manybody_system_d4_parts), Cint, (Ptr{Cvoid}, Ptr{Cvoid}, Ptr{Cdouble},
        Ptr{Cdouble}, Ptr{Cdouble}, Ptr{Cdouble}, Ptr{Cdouble}), system, options, two_body,
        three_body, coordination, charges, polarisabilities)
end

function manybody_d4_functional(index)
    return ccall(@address(manybody_d4_functional), Cstring, (Cint,), index)
end

function manybody_system_add_mbd(system, alpha, c6, radii, beta, screening)
    return ccall(@address(manybody_system_add_mbd), Cint, (Ptr{Cvoid}, Ptr{Cdouble}, Ptr{Cdouble},
        Ptr{Cdouble}, Cdouble, Cint), system, alpha, c6, radii, beta, screening)
end

function manybody_system_add_ts(system, alpha, c6, radii, scale)
    return ccall(@address(manybody_system_add_ts), Cint, (Ptr{Cvoid}, Ptr{Cdouble}, Ptr{Cdouble},
        Ptr{Cdouble}, Cdouble), system, alpha, c6, radii, scale)
end

function manybody_system_set_oscillators(system, alpha, c6, radii)
    return ccall(@address(manybody_system_set_oscillators), Cint, (Ptr{Cvoid}, Ptr{Cdouble},
        Ptr{Cdouble}, Ptr{Cdouble}), system, alpha, c6, radii)
end

function manybody_system_mbd_gradient(system, options, alpha_gradient, c6_gradient, radii_gradient)
    return ccall(@address(manybody_system_mbd_gradient), Cint, (Ptr{Cvoid}, Ptr{Cvoid},
        Ptr{Cdouble}, Ptr{Cdouble}, Ptr{Cdouble}), system, options, alpha_gradient, c6_gradient,
        radii_gradient)
end

function manybody_system_mbd_screened(system, options, alpha, c6, radii)
    return ccall(@address(manybody_system_mbd_screened), Cint, (Ptr{Cvoid}, Ptr{Cvoid},
        Ptr{Cdouble}, Ptr{Cdouble}, Ptr{Cdouble}), system, options, alpha, c6, radii)
end

function manybody_system_mbd_series(system, options, orders, energies)
    return ccall(@address(manybody_system_mbd_series), Cint, (Ptr{Cvoid}, Ptr{Cvoid}, Cint,
        Ptr{Cdouble}), system, options, orders, energies)
end
