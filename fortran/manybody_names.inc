! Generated from include/manybody.h by tools/bindings. Run `make header`.
! Part of the module manybody, which does not compile until it has all of these.
use manybody_c, only: manybody_ok
use manybody_c, only: manybody_invalid_argument
use manybody_c, only: manybody_singular_lattice
use manybody_c, only: manybody_pole
use manybody_c, only: manybody_limit_exceeded
use manybody_c, only: manybody_not_converged
use manybody_c, only: manybody_overflow
use manybody_c, only: manybody_cancelled
use manybody_c, only: manybody_out_of_memory
use manybody_c, only: manybody_internal_error
use manybody_c, only: manybody_no_solution
use manybody_c, only: manybody_unstable
implicit none
private
public :: manybody_ok
public :: manybody_invalid_argument
public :: manybody_singular_lattice
public :: manybody_pole
public :: manybody_limit_exceeded
public :: manybody_not_converged
public :: manybody_overflow
public :: manybody_cancelled
public :: manybody_out_of_memory
public :: manybody_internal_error
public :: manybody_no_solution
public :: manybody_unstable
public :: manybody_epstein_plan
public :: manybody_lj_atm_plan
public :: manybody_options
public :: manybody_system
public :: manybody_reject_argument
public :: manybody_options_new
public :: manybody_options_free
public :: manybody_options_set_tolerance
public :: manybody_options_set_absolute_tolerance
public :: manybody_options_set_threads
public :: manybody_options_set_partition
public :: manybody_options_set_sum_over_ranks
public :: manybody_options_set_progress
public :: manybody_options_set_paced_progress
public :: manybody_options_set_angular_nodes
public :: manybody_options_set_taylor_order
public :: manybody_options_set_split
public :: manybody_version
public :: manybody_instruction_set
public :: manybody_status_message
public :: manybody_last_error
public :: manybody_epstein_zeta_embedded
public :: manybody_epstein_zeta
public :: manybody_epstein_zeta_reg
public :: manybody_epstein_zeta_complex
public :: manybody_epstein_zeta_aniso
public :: manybody_epstein_zeta_aniso_reg
public :: manybody_epstein_plan_new
public :: manybody_epstein_plan_new_reg
public :: manybody_epstein_plan_eval
public :: manybody_epstein_plan_free
public :: manybody_nbody_zeta
public :: manybody_nbody_zeta_complex
public :: manybody_nbody_zeta_normalised
public :: manybody_nbody_zeta_sweep
public :: manybody_atm_energy
public :: manybody_graph_zeta
public :: manybody_graph_zeta_at
public :: manybody_graph_zeta_batch
public :: manybody_graph_series
public :: manybody_named_lattice
public :: manybody_bain_lattice
public :: manybody_lj_atm_energy
public :: manybody_lj_atm_enthalpy
public :: manybody_lj_atm_minimum
public :: manybody_lj_atm_critical_coupling
public :: manybody_lj_atm_plan_new
public :: manybody_lj_atm_plan_free
public :: manybody_lj_atm_plan_energy
public :: manybody_lj_atm_plan_enthalpy
public :: manybody_lj_atm_plan_minimum
public :: manybody_lj_atm_plan_critical_coupling
public :: manybody_crystal_pair_energy
public :: manybody_crystal_atm_energy
public :: manybody_crystal_atm_damped_energy
public :: manybody_system_new
public :: manybody_system_free
public :: manybody_system_update
public :: manybody_system_add_power
public :: manybody_system_add_atm
public :: manybody_system_energy
public :: manybody_system_atom_energies
public :: manybody_system_atom_virials
public :: manybody_system_describe
public :: manybody_system_hessian
public :: manybody_system_hessian_batch
public :: manybody_system_add_coulomb
public :: manybody_system_set_charges
public :: manybody_system_potentials
public :: manybody_system_set_molecules
public :: manybody_system_try_move
public :: manybody_system_try_moves
public :: manybody_system_try_insert
public :: manybody_system_test_insertions
public :: manybody_system_try_remove
public :: manybody_system_try_update
public :: manybody_system_accept_move
public :: manybody_system_count_atoms
public :: manybody_system_add_d3
public :: manybody_system_add_d3_parameters
public :: manybody_system_add_d3_model
public :: manybody_d3_parameters
public :: manybody_system_d3_pair_energies
public :: manybody_system_d3_parts
public :: manybody_d3_functional
public :: manybody_system_add_d4
public :: manybody_system_add_d4_parameters
public :: manybody_d4_parameters
public :: manybody_system_d4_parts
public :: manybody_d4_functional
public :: manybody_system_add_mbd
public :: manybody_system_add_ts
public :: manybody_system_set_oscillators
public :: manybody_system_mbd_gradient
public :: manybody_system_mbd_screened
public :: manybody_system_mbd_series
