! Generated from include/manybody.h by tools/bindings. Run `make header`.

!> The C interface of manybody, one to one; manybody.h documents each function.
!>
!> Handles are `type(c_ptr)`, an absent argument is NULL, and a pair of doubles is a
!> complex number. Nothing here checks the size of an array: the module `manybody` does.
module manybody_c
  use, intrinsic :: iso_c_binding, only: c_char, c_double, c_double_complex, c_funptr, c_int, &
      c_ptr, c_size_t
  implicit none
  private :: c_char, c_double, c_double_complex, c_funptr, c_int, c_ptr, c_size_t

  integer, parameter :: manybody_ok = 0
  integer, parameter :: manybody_invalid_argument = 1
  integer, parameter :: manybody_singular_lattice = 2
  integer, parameter :: manybody_pole = 3
  integer, parameter :: manybody_limit_exceeded = 4
  integer, parameter :: manybody_not_converged = 5
  integer, parameter :: manybody_overflow = 6
  integer, parameter :: manybody_cancelled = 7
  integer, parameter :: manybody_out_of_memory = 8
  integer, parameter :: manybody_internal_error = 9
  integer, parameter :: manybody_no_solution = 10
  integer, parameter :: manybody_unstable = 11

  abstract interface
    integer(c_int) function manybody_sum_callback(values, count, data) bind(c)
      import
      real(c_double), intent(inout) :: values(*)
      integer(c_int), value :: count
      type(c_ptr), value :: data
    end function

    integer(c_int) function manybody_progress_callback(fraction, data) bind(c)
      import
      real(c_double), value :: fraction
      type(c_ptr), value :: data
    end function
  end interface

  interface
    integer(c_int) function manybody_reject_argument(message) bind(c)
      import
      character(kind=c_char), intent(in), optional :: message(*)
    end function

    integer(c_int) function manybody_options_new(options) bind(c)
      import
      type(c_ptr), intent(out) :: options
    end function

    subroutine manybody_options_free(options) bind(c)
      import
      type(c_ptr), value :: options
    end subroutine

    integer(c_int) function manybody_options_set_tolerance(options, relative) bind(c)
      import
      type(c_ptr), value :: options
      real(c_double), value :: relative
    end function

    integer(c_int) function manybody_options_set_absolute_tolerance(options, absolute) bind(c)
      import
      type(c_ptr), value :: options
      real(c_double), value :: absolute
    end function

    integer(c_int) function manybody_options_set_threads(options, threads) bind(c)
      import
      type(c_ptr), value :: options
      integer(c_int), value :: threads
    end function

    integer(c_int) function manybody_options_set_partition(options, part, parts) bind(c)
      import
      type(c_ptr), value :: options
      integer(c_int), value :: part, parts
    end function

    integer(c_int) function manybody_options_set_sum_over_ranks(options, callback, data) bind(c)
      import
      type(c_ptr), value :: options, data
      type(c_funptr), value :: callback
    end function

    integer(c_int) function manybody_options_set_progress(options, callback, data) bind(c)
      import
      type(c_ptr), value :: options, data
      type(c_funptr), value :: callback
    end function

    integer(c_int) function manybody_options_set_paced_progress(options, callback, data, seconds) &
        bind(c)
      import
      type(c_ptr), value :: options, data
      type(c_funptr), value :: callback
      real(c_double), value :: seconds
    end function

    integer(c_int) function manybody_options_set_angular_nodes(options, nodes) bind(c)
      import
      type(c_ptr), value :: options
      integer(c_int), value :: nodes
    end function

    integer(c_int) function manybody_options_set_taylor_order(options, order) bind(c)
      import
      type(c_ptr), value :: options
      integer(c_int), value :: order
    end function

    integer(c_int) function manybody_options_set_split(options, split) bind(c)
      import
      type(c_ptr), value :: options
      real(c_double), value :: split
    end function

    pure type(c_ptr) function manybody_version() bind(c)
      import
    end function

    pure type(c_ptr) function manybody_instruction_set() bind(c)
      import
    end function

    pure type(c_ptr) function manybody_status_message(status) bind(c)
      import
      integer(c_int), value :: status
    end function

    pure type(c_ptr) function manybody_last_error() bind(c)
      import
    end function

    integer(c_int) function manybody_epstein_zeta_embedded(rank, dim, lattice, nu, x, k, value) &
        bind(c)
      import
      integer(c_int), value :: rank, dim
      real(c_double), intent(in), optional :: lattice(*), x(*), k(*)
      real(c_double), value :: nu
      complex(c_double_complex), intent(out), optional :: value
    end function

    integer(c_int) function manybody_epstein_zeta(dim, lattice, nu, x, k, value) bind(c)
      import
      integer(c_int), value :: dim
      real(c_double), intent(in), optional :: lattice(*), x(*), k(*)
      real(c_double), value :: nu
      complex(c_double_complex), intent(out), optional :: value
    end function

    integer(c_int) function manybody_epstein_zeta_reg(dim, lattice, nu, x, k, value) bind(c)
      import
      integer(c_int), value :: dim
      real(c_double), intent(in), optional :: lattice(*), x(*), k(*)
      real(c_double), value :: nu
      complex(c_double_complex), intent(out), optional :: value
    end function

    integer(c_int) function manybody_epstein_zeta_complex(dim, lattice, nu, x, k, value) bind(c)
      import
      integer(c_int), value :: dim
      real(c_double), intent(in), optional :: lattice(*), x(*), k(*)
      complex(c_double_complex), intent(in), optional :: nu
      complex(c_double_complex), intent(out), optional :: value
    end function

    integer(c_int) function manybody_epstein_zeta_aniso(dim, lattice, nu, x, k, alpha, value) &
        bind(c)
      import
      integer(c_int), value :: dim
      real(c_double), intent(in), optional :: lattice(*), x(*), k(*)
      real(c_double), value :: nu
      integer(c_int), intent(in), optional :: alpha(*)
      complex(c_double_complex), intent(out), optional :: value
    end function

    integer(c_int) function manybody_epstein_zeta_aniso_reg(dim, lattice, nu, x, k, alpha, value) &
        bind(c)
      import
      integer(c_int), value :: dim
      real(c_double), intent(in), optional :: lattice(*), x(*), k(*)
      real(c_double), value :: nu
      integer(c_int), intent(in), optional :: alpha(*)
      complex(c_double_complex), intent(out), optional :: value
    end function

    integer(c_int) function manybody_epstein_plan_new(dim, lattice, nu, options, plan) bind(c)
      import
      integer(c_int), value :: dim
      real(c_double), intent(in), optional :: lattice(*)
      real(c_double), value :: nu
      type(c_ptr), value :: options
      type(c_ptr), intent(out) :: plan
    end function

    integer(c_int) function manybody_epstein_plan_new_reg(dim, lattice, nu, options, plan) bind(c)
      import
      integer(c_int), value :: dim
      real(c_double), intent(in), optional :: lattice(*)
      real(c_double), value :: nu
      type(c_ptr), value :: options
      type(c_ptr), intent(out) :: plan
    end function

    integer(c_int) function manybody_epstein_plan_eval(plan, count, x, k, values) bind(c)
      import
      type(c_ptr), value :: plan
      integer(c_size_t), value :: count
      real(c_double), intent(in), optional :: x(*), k(*)
      complex(c_double_complex), intent(out), optional :: values(*)
    end function

    subroutine manybody_epstein_plan_free(plan) bind(c)
      import
      type(c_ptr), value :: plan
    end subroutine

    integer(c_int) function manybody_nbody_zeta(dim, lattice, n, nu, options, value, error) &
        bind(c)
      import
      integer(c_int), value :: dim, n
      real(c_double), intent(in), optional :: lattice(*), nu(*)
      type(c_ptr), value :: options
      real(c_double), intent(out), optional :: value, error
    end function

    integer(c_int) function manybody_nbody_zeta_complex(dim, lattice, n, nu, options, value, &
        error) bind(c)
      import
      integer(c_int), value :: dim, n
      real(c_double), intent(in), optional :: lattice(*)
      complex(c_double_complex), intent(in), optional :: nu(*)
      type(c_ptr), value :: options
      complex(c_double_complex), intent(out), optional :: value
      real(c_double), intent(out), optional :: error
    end function

    integer(c_int) function manybody_nbody_zeta_normalised(dim, lattice, n, nu, options, value, &
        error) bind(c)
      import
      integer(c_int), value :: dim, n
      real(c_double), intent(in), optional :: lattice(*), nu(*)
      type(c_ptr), value :: options
      real(c_double), intent(out), optional :: value, error
    end function

    integer(c_int) function manybody_nbody_zeta_sweep(dim, lattice, n, count, nu, options, values, &
        errors, statuses) bind(c)
      import
      integer(c_int), value :: dim, n
      real(c_double), intent(in), optional :: lattice(*), nu(*)
      integer(c_size_t), value :: count
      type(c_ptr), value :: options
      real(c_double), intent(out), optional :: values(*), errors(*)
      integer(c_int), intent(out), optional :: statuses(*)
    end function

    integer(c_int) function manybody_atm_energy(dim, lattice, options, energy, error) bind(c)
      import
      integer(c_int), value :: dim
      real(c_double), intent(in), optional :: lattice(*)
      type(c_ptr), value :: options
      real(c_double), intent(out), optional :: energy, error
    end function

    integer(c_int) function manybody_graph_zeta(dim, lattice, edges, ends, nu, options, value, &
        error) bind(c)
      import
      integer(c_int), value :: dim, edges
      real(c_double), intent(in), optional :: lattice(*), nu(*)
      integer(c_int), intent(in), optional :: ends(*)
      type(c_ptr), value :: options
      real(c_double), intent(out), optional :: value, error
    end function

    integer(c_int) function manybody_graph_zeta_at(dim, lattice, edges, ends, nu, source, sink, &
        count, k, options, values, errors) bind(c)
      import
      integer(c_int), value :: dim, edges, source, sink
      real(c_double), intent(in), optional :: lattice(*), nu(*), k(*)
      integer(c_int), intent(in), optional :: ends(*)
      integer(c_size_t), value :: count
      type(c_ptr), value :: options
      real(c_double), intent(out), optional :: values(*), errors(*)
    end function

    integer(c_int) function manybody_graph_zeta_batch(dim, lattice, graphs, edges, ends, nu, &
        terminals, count, k, options, values, errors, statuses) bind(c)
      import
      integer(c_int), value :: dim
      real(c_double), intent(in), optional :: lattice(*), nu(*), k(*)
      integer(c_size_t), value :: graphs, count
      integer(c_int), intent(in), optional :: edges(*), ends(*), terminals(*)
      type(c_ptr), value :: options
      real(c_double), intent(out), optional :: values(*), errors(*)
      integer(c_int), intent(out), optional :: statuses(*)
    end function

    integer(c_int) function manybody_graph_series(dim, lattice, graphs, edges, ends, nu, &
        terminals, weights, orders, coefficients, count, k, options, values, errors) bind(c)
      import
      integer(c_int), value :: dim
      real(c_double), intent(in), optional :: lattice(*), nu(*), weights(*), k(*)
      integer(c_size_t), value :: graphs, coefficients, count
      integer(c_int), intent(in), optional :: edges(*), ends(*), terminals(*), orders(*)
      type(c_ptr), value :: options
      real(c_double), intent(out), optional :: values(*), errors(*)
    end function

    integer(c_int) function manybody_named_lattice(name, dim, lattice) bind(c)
      import
      character(kind=c_char), intent(in), optional :: name(*)
      integer(c_int), value :: dim
      real(c_double), intent(out), optional :: lattice(*)
    end function

    integer(c_int) function manybody_bain_lattice(ratio, lattice) bind(c)
      import
      real(c_double), value :: ratio
      real(c_double), intent(out), optional :: lattice(*)
    end function

    integer(c_int) function manybody_lj_atm_energy(dim, lattice, n, m, distance, coupling, &
        options, energy, error) bind(c)
      import
      integer(c_int), value :: dim
      real(c_double), intent(in), optional :: lattice(*)
      real(c_double), value :: n, m, distance, coupling
      type(c_ptr), value :: options
      real(c_double), intent(out), optional :: energy, error
    end function

    integer(c_int) function manybody_lj_atm_enthalpy(dim, lattice, n, m, distance, coupling, &
        pressure, options, enthalpy, error) bind(c)
      import
      integer(c_int), value :: dim
      real(c_double), intent(in), optional :: lattice(*)
      real(c_double), value :: n, m, distance, coupling, pressure
      type(c_ptr), value :: options
      real(c_double), intent(out), optional :: enthalpy, error
    end function

    integer(c_int) function manybody_lj_atm_minimum(dim, lattice, n, m, coupling, pressure, &
        options, distance, enthalpy) bind(c)
      import
      integer(c_int), value :: dim
      real(c_double), intent(in), optional :: lattice(*)
      real(c_double), value :: n, m, coupling, pressure
      type(c_ptr), value :: options
      real(c_double), intent(out), optional :: distance, enthalpy
    end function

    integer(c_int) function manybody_lj_atm_critical_coupling(dim, first, second, n, m, pressure, &
        options, coupling) bind(c)
      import
      integer(c_int), value :: dim
      real(c_double), intent(in), optional :: first(*), second(*)
      real(c_double), value :: n, m, pressure
      type(c_ptr), value :: options
      real(c_double), intent(out), optional :: coupling
    end function

    integer(c_int) function manybody_lj_atm_plan_new(dim, lattice, n, m, options, plan) bind(c)
      import
      integer(c_int), value :: dim
      real(c_double), intent(in), optional :: lattice(*)
      real(c_double), value :: n, m
      type(c_ptr), value :: options
      type(c_ptr), intent(out) :: plan
    end function

    subroutine manybody_lj_atm_plan_free(plan) bind(c)
      import
      type(c_ptr), value :: plan
    end subroutine

    integer(c_int) function manybody_lj_atm_plan_energy(plan, distance, coupling, energy, error) &
        bind(c)
      import
      type(c_ptr), value :: plan
      real(c_double), value :: distance, coupling
      real(c_double), intent(out), optional :: energy, error
    end function

    integer(c_int) function manybody_lj_atm_plan_enthalpy(plan, distance, coupling, pressure, &
        enthalpy, error) bind(c)
      import
      type(c_ptr), value :: plan
      real(c_double), value :: distance, coupling, pressure
      real(c_double), intent(out), optional :: enthalpy, error
    end function

    integer(c_int) function manybody_lj_atm_plan_minimum(plan, coupling, pressure, distance, &
        enthalpy) bind(c)
      import
      type(c_ptr), value :: plan
      real(c_double), value :: coupling, pressure
      real(c_double), intent(out), optional :: distance, enthalpy
    end function

    integer(c_int) function manybody_lj_atm_plan_critical_coupling(first, second, pressure, &
        coupling, error) bind(c)
      import
      type(c_ptr), value :: first, second
      real(c_double), value :: pressure
      real(c_double), intent(out), optional :: coupling, error
    end function

    integer(c_int) function manybody_crystal_pair_energy(dim, lattice, atoms, positions, nu, &
        coefficients, options, energy, forces, virial) bind(c)
      import
      integer(c_int), value :: dim, atoms
      real(c_double), intent(in), optional :: lattice(*), positions(*), coefficients(*)
      real(c_double), value :: nu
      type(c_ptr), value :: options
      real(c_double), intent(out), optional :: energy, forces(*), virial(*)
    end function

    integer(c_int) function manybody_crystal_atm_energy(dim, lattice, atoms, positions, weights, &
        options, energy, forces, virial, error) bind(c)
      import
      integer(c_int), value :: dim, atoms
      real(c_double), intent(in), optional :: lattice(*), positions(*), weights(*)
      type(c_ptr), value :: options
      real(c_double), intent(out), optional :: energy, forces(*), virial(*), error
    end function

    integer(c_int) function manybody_crystal_atm_damped_energy(dim, lattice, atoms, positions, &
        weights, radii, exponent, options, energy, forces, virial, weight_gradient, error) bind(c)
      import
      integer(c_int), value :: dim, atoms
      real(c_double), intent(in), optional :: lattice(*), positions(*), weights(*), radii(*)
      real(c_double), value :: exponent
      type(c_ptr), value :: options
      real(c_double), intent(out), optional :: energy, forces(*), virial(*), weight_gradient(*), &
          error
    end function

    integer(c_int) function manybody_system_new(periods, lattice, atoms, positions, kinds, kind, &
        system) bind(c)
      import
      integer(c_int), value :: periods, atoms, kinds
      real(c_double), intent(in), optional :: lattice(*), positions(*)
      integer(c_int), intent(in), optional :: kind(*)
      type(c_ptr), intent(out) :: system
    end function

    subroutine manybody_system_free(system) bind(c)
      import
      type(c_ptr), value :: system
    end subroutine

    integer(c_int) function manybody_system_update(system, lattice, positions) bind(c)
      import
      type(c_ptr), value :: system
      real(c_double), intent(in), optional :: lattice(*), positions(*)
    end function

    integer(c_int) function manybody_system_add_power(system, nu, coefficients) bind(c)
      import
      type(c_ptr), value :: system
      real(c_double), value :: nu
      real(c_double), intent(in), optional :: coefficients(*)
    end function

    integer(c_int) function manybody_system_add_atm(system, weights, radii, exponent) bind(c)
      import
      type(c_ptr), value :: system
      real(c_double), intent(in), optional :: weights(*), radii(*)
      real(c_double), value :: exponent
    end function

    integer(c_int) function manybody_system_energy(system, options, energy, forces, virial, error) &
        bind(c)
      import
      type(c_ptr), value :: system, options
      real(c_double), intent(out), optional :: energy, forces(*), virial(*), error
    end function

    integer(c_int) function manybody_system_atom_energies(system, options, energies) bind(c)
      import
      type(c_ptr), value :: system, options
      real(c_double), intent(out), optional :: energies(*)
    end function

    integer(c_int) function manybody_system_atom_virials(system, options, virials) bind(c)
      import
      type(c_ptr), value :: system, options
      real(c_double), intent(out), optional :: virials(*)
    end function

    integer(c_int) function manybody_system_describe(system, text) bind(c)
      import
      type(c_ptr), value :: system
      type(c_ptr), intent(out) :: text
    end function

    integer(c_int) function manybody_system_hessian(system, options, k, matrix, error) bind(c)
      import
      type(c_ptr), value :: system, options
      real(c_double), intent(in), optional :: k(*)
      complex(c_double_complex), intent(out), optional :: matrix(*)
      real(c_double), intent(out), optional :: error
    end function

    integer(c_int) function manybody_system_hessian_batch(system, options, count, k, matrices, &
        error) bind(c)
      import
      type(c_ptr), value :: system, options
      integer(c_size_t), value :: count
      real(c_double), intent(in), optional :: k(*)
      complex(c_double_complex), intent(out), optional :: matrices(*)
      real(c_double), intent(out), optional :: error
    end function

    integer(c_int) function manybody_system_add_coulomb(system, charges) bind(c)
      import
      type(c_ptr), value :: system
      real(c_double), intent(in), optional :: charges(*)
    end function

    integer(c_int) function manybody_system_set_charges(system, charges) bind(c)
      import
      type(c_ptr), value :: system
      real(c_double), intent(in), optional :: charges(*)
    end function

    integer(c_int) function manybody_system_potentials(system, options, potentials) bind(c)
      import
      type(c_ptr), value :: system, options
      real(c_double), intent(out), optional :: potentials(*)
    end function

    integer(c_int) function manybody_system_set_molecules(system, molecule) bind(c)
      import
      type(c_ptr), value :: system
      integer(c_int), intent(in), optional :: molecule(*)
    end function

    integer(c_int) function manybody_system_try_move(system, options, atom, position, change) &
        bind(c)
      import
      type(c_ptr), value :: system, options
      integer(c_int), value :: atom
      real(c_double), intent(in), optional :: position(*)
      real(c_double), intent(out), optional :: change
    end function

    integer(c_int) function manybody_system_try_moves(system, options, count, atoms, positions, &
        change) bind(c)
      import
      type(c_ptr), value :: system, options
      integer(c_int), value :: count
      integer(c_int), intent(in), optional :: atoms(*)
      real(c_double), intent(in), optional :: positions(*)
      real(c_double), intent(out), optional :: change
    end function

    integer(c_int) function manybody_system_try_insert(system, options, count, kind, charges, &
        positions, change) bind(c)
      import
      type(c_ptr), value :: system, options
      integer(c_int), value :: count
      integer(c_int), intent(in), optional :: kind(*)
      real(c_double), intent(in), optional :: charges(*), positions(*)
      real(c_double), intent(out), optional :: change
    end function

    integer(c_int) function manybody_system_test_insertions(system, options, trials, count, kind, &
        charges, positions, changes) bind(c)
      import
      type(c_ptr), value :: system, options
      integer(c_int), value :: trials, count
      integer(c_int), intent(in), optional :: kind(*)
      real(c_double), intent(in), optional :: charges(*), positions(*)
      real(c_double), intent(out), optional :: changes(*)
    end function

    integer(c_int) function manybody_system_try_remove(system, options, count, atoms, change) &
        bind(c)
      import
      type(c_ptr), value :: system, options
      integer(c_int), value :: count
      integer(c_int), intent(in), optional :: atoms(*)
      real(c_double), intent(out), optional :: change
    end function

    integer(c_int) function manybody_system_try_update(system, options, lattice, positions, &
        change) bind(c)
      import
      type(c_ptr), value :: system, options
      real(c_double), intent(in), optional :: lattice(*), positions(*)
      real(c_double), intent(out), optional :: change
    end function

    integer(c_int) function manybody_system_accept_move(system) bind(c)
      import
      type(c_ptr), value :: system
    end function

    integer(c_int) function manybody_system_count_atoms(system) bind(c)
      import
      type(c_ptr), value :: system
    end function

    integer(c_int) function manybody_system_add_d3(system, numbers, functional, damping, &
        three_body) bind(c)
      import
      type(c_ptr), value :: system
      integer(c_int), intent(in), optional :: numbers(*)
      character(kind=c_char), intent(in), optional :: functional(*), damping(*)
      integer(c_int), value :: three_body
    end function

    integer(c_int) function manybody_system_add_d3_parameters(system, numbers, damping, s6, s8, &
        s9, a1, a2, alpha) bind(c)
      import
      type(c_ptr), value :: system
      integer(c_int), intent(in), optional :: numbers(*)
      character(kind=c_char), intent(in), optional :: damping(*)
      real(c_double), value :: s6, s8, s9, a1, a2, alpha
    end function

    integer(c_int) function manybody_system_add_d3_model(system, numbers, ghost, damping, &
        parameters, coordination_cutoff) bind(c)
      import
      type(c_ptr), value :: system
      integer(c_int), intent(in), optional :: numbers(*), ghost(*)
      character(kind=c_char), intent(in), optional :: damping(*)
      real(c_double), intent(in), optional :: parameters(*)
      real(c_double), value :: coordination_cutoff
    end function

    integer(c_int) function manybody_d3_parameters(functional, damping, parameters) bind(c)
      import
      character(kind=c_char), intent(in), optional :: functional(*), damping(*)
      real(c_double), intent(out), optional :: parameters(*)
    end function

    integer(c_int) function manybody_system_d3_pair_energies(system, options, two_body, &
        three_body) bind(c)
      import
      type(c_ptr), value :: system, options
      real(c_double), intent(out), optional :: two_body(*), three_body(*)
    end function

    integer(c_int) function manybody_system_d3_parts(system, options, two_body, three_body, &
        coordination) bind(c)
      import
      type(c_ptr), value :: system, options
      real(c_double), intent(out), optional :: two_body, three_body, coordination(*)
    end function

    pure type(c_ptr) function manybody_d3_functional(damping, index) bind(c)
      import
      character(kind=c_char), intent(in), optional :: damping(*)
      integer(c_int), value :: index
    end function

    integer(c_int) function manybody_system_add_d4(system, numbers, charge, functional, &
        three_body) bind(c)
      import
      type(c_ptr), value :: system
      integer(c_int), intent(in), optional :: numbers(*)
      real(c_double), value :: charge
      character(kind=c_char), intent(in), optional :: functional(*)
      integer(c_int), value :: three_body
    end function

    integer(c_int) function manybody_system_add_d4_parameters(system, numbers, charge, parameters) &
        bind(c)
      import
      type(c_ptr), value :: system
      integer(c_int), intent(in), optional :: numbers(*)
      real(c_double), value :: charge
      real(c_double), intent(in), optional :: parameters(*)
    end function

    integer(c_int) function manybody_d4_parameters(functional, three_body, parameters) bind(c)
      import
      character(kind=c_char), intent(in), optional :: functional(*)
      integer(c_int), value :: three_body
      real(c_double), intent(out), optional :: parameters(*)
    end function

    integer(c_int) function manybody_system_d4_parts(system, options, two_body, three_body, &
        coordination, charges, polarisabilities) bind(c)
      import
      type(c_ptr), value :: system, options
      real(c_double), intent(out), optional :: two_body, three_body, coordination(*), charges(*), &
          polarisabilities(*)
    end function

    pure type(c_ptr) function manybody_d4_functional(index) bind(c)
      import
      integer(c_int), value :: index
    end function

    integer(c_int) function manybody_system_add_mbd(system, alpha, c6, radii, beta, screening) &
        bind(c)
      import
      type(c_ptr), value :: system
      real(c_double), intent(in), optional :: alpha(*), c6(*), radii(*)
      real(c_double), value :: beta
      integer(c_int), value :: screening
    end function

    integer(c_int) function manybody_system_add_ts(system, alpha, c6, radii, scale) bind(c)
      import
      type(c_ptr), value :: system
      real(c_double), intent(in), optional :: alpha(*), c6(*), radii(*)
      real(c_double), value :: scale
    end function

    integer(c_int) function manybody_system_set_oscillators(system, alpha, c6, radii) bind(c)
      import
      type(c_ptr), value :: system
      real(c_double), intent(in), optional :: alpha(*), c6(*), radii(*)
    end function

    integer(c_int) function manybody_system_mbd_gradient(system, options, alpha_gradient, &
        c6_gradient, radii_gradient) bind(c)
      import
      type(c_ptr), value :: system, options
      real(c_double), intent(out), optional :: alpha_gradient(*), c6_gradient(*), &
          radii_gradient(*)
    end function

    integer(c_int) function manybody_system_mbd_screened(system, options, alpha, c6, radii) &
        bind(c)
      import
      type(c_ptr), value :: system, options
      real(c_double), intent(out), optional :: alpha(*), c6(*), radii(*)
    end function

    integer(c_int) function manybody_system_mbd_series(system, options, orders, energies) bind(c)
      import
      type(c_ptr), value :: system, options
      integer(c_int), value :: orders
      real(c_double), intent(out), optional :: energies(*)
    end function
  end interface
end module manybody_c
