//! Molecules, wires, slabs and crystals behind one handle.

use super::arguments::{
    bounded_count, count, input, null_error, optional_input, optional_output, per_atom_input,
    required,
};
use super::guard::guard;
use super::options::{manybody_options, options_or_default};
use super::registry::Registry;
use crate::error::{Error, Result, try_collect, try_filled};
use crate::structure::{Derivatives, MAX_ATOMS, MAX_KINDS};
use crate::system::{Outcome, System};
use std::ffi::c_int;
use std::ptr::{null_mut, without_provenance_mut};

/// Atoms in space, periodic along 0 to 3 vectors, with a list of energy terms. It keeps its
/// numerical choices between steps. One thread uses a system at a time.
pub enum manybody_system {}

/// What a handle stands for.
pub(super) struct SystemEntry {
    pub system: System,
    /// The C string that manybody_system_describe has lent.
    pub description: String,
}

/// cbindgen:ignore
static SYSTEMS: Registry<SystemEntry> = Registry::new();

/// # Safety
/// `handle` is not that of a system that another thread uses.
pub(super) unsafe fn entry_of<'a>(handle: *mut manybody_system) -> Result<&'a mut SystemEntry> {
    if handle.is_null() {
        return Err(null_error("system"));
    }
    let freed = || Error::invalid("system has been freed, or is a copy of one that has");
    // SAFETY: the entry is alive, and the caller's contract gives it to this thread.
    Ok(unsafe { &mut *SYSTEMS.get(handle.addr()).ok_or_else(freed)? })
}

/// The system behind a handle.
///
/// # Safety
/// As for [`entry_of`].
pub(super) unsafe fn system_of<'a>(handle: *mut manybody_system) -> Result<&'a mut System> {
    // SAFETY: the caller's contract.
    unsafe { entry_of(handle) }.map(|entry| &mut entry.system)
}

/// Makes a system without terms: a molecule (`periods` = 0), a wire (1), a slab (2) or a crystal (3).
///
/// In: `lattice[periods*3]` in any orientation, ignored for a molecule; Cartesian
/// `positions[atoms*3]`, in or out of the cell; `kind[atoms]` from 0 to `kinds` - 1, or NULL for all
/// 0. Every array is copied. Sites may coincide as long as no term couples them. There may be no
/// atoms, for manybody_system_try_insert to bring them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn manybody_system_new(
    periods: c_int,
    lattice: *const f64,
    atoms: c_int,
    positions: *const f64,
    kinds: c_int,
    kind: *const c_int,
    system: *mut *mut manybody_system,
) -> c_int {
    let create = || {
        let periods = count("periods", periods, 0)?;
        if periods > 3 {
            return Err(Error::invalid(format!("periods is {periods}; it must be 0, 1, 2 or 3")));
        }
        let atoms = bounded_count("atoms", atoms, 0, MAX_ATOMS)?;
        let kinds = bounded_count("kinds", kinds, 1, MAX_KINDS)?;
        // SAFETY: the header's contract, with the counts checked.
        let (lattice, positions, kind) = unsafe {
            (
                if periods > 0 { input("lattice", lattice, 3 * periods)? } else { &[] },
                per_atom_input("positions", positions, 3 * atoms)?,
                optional_input(kind, atoms),
            )
        };
        if let Some((atom, kind)) = kind.unwrap_or(&[]).iter().enumerate().find(|(_, k)| **k < 0) {
            return Err(Error::invalid(format!("kind[{atom}] is {kind}; it must not be negative")));
        }
        let kind = match kind {
            Some(kind) => try_collect(kind.iter().map(|&kind| kind as usize))?,
            None => try_filled(0, atoms)?,
        };
        let system = System::with_kinds(lattice, positions, kinds, &kind)?;
        Ok(SystemEntry { system, description: String::new() })
    };
    guard(|| {
        // SAFETY: the header's contract.
        let handle = required("system", unsafe { system.as_mut() })?;
        *handle = null_mut();
        *handle = without_provenance_mut(SYSTEMS.insert(create()?)?);
        Ok(())
    })
}

/// Frees a system; NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn manybody_system_free(system: *mut manybody_system) {
    // SAFETY: the header's contract.
    unsafe { SYSTEMS.remove(system.addr()) }
}

/// Replaces `lattice[periods*3]` and the Cartesian `positions[atoms*3]`; NULL keeps either as it
/// is. A failed update, like a failed addition of a term, leaves the system as it was.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn manybody_system_update(
    system: *mut manybody_system,
    lattice: *const f64,
    positions: *const f64,
) -> c_int {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let system = system_of(system)?;
        let entries = system.lattice().len();
        let lattice = if entries > 0 { optional_input(lattice, entries) } else { None };
        system.update(lattice, optional_input(positions, 3 * system.atoms()))
    })
}

/// Adds half the sum of c/r^nu over all pairs, continued in `nu`, with c from the symmetric
/// `coefficients[kinds*kinds]`. A charged crystal includes its neutralising background. Where the
/// sum has a pole, as a charged wire has at nu = 1, the energy returns MANYBODY_POLE.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn manybody_system_add_power(
    system: *mut manybody_system,
    nu: f64,
    coefficients: *const f64,
) -> c_int {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let system = system_of(system)?;
        system.add_power(nu, input("coefficients", coefficients, system.kinds().pow(2))?)
    })
}

/// Adds the Axilrod-Teller-Muto energy of manybody_crystal_atm_damped_energy, for the symmetric
/// `weights[kinds*kinds]` and `radii[kinds*kinds]`. NULL for `radii` means no damping, and
/// `exponent` is then ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn manybody_system_add_atm(
    system: *mut manybody_system,
    weights: *const f64,
    radii: *const f64,
    exponent: f64,
) -> c_int {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let system = system_of(system)?;
        let entries = system.kinds().pow(2);
        let weights = input("weights", weights, entries)?;
        match optional_input(radii, entries) {
            Some(radii) => system.add_damped_atm(weights, radii, exponent),
            None => system.add_atm(weights),
        }
    })
}

/// The sum of the terms, per cell. The tolerance is that of the sum.
///
/// Out, each unless NULL: `forces[atoms*3]` = -dE/dr; `virial[9]` = dE/d(strain) of all positions
/// and lattice vectors; `error`, an estimate of the absolute error of `energy`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn manybody_system_energy(
    system: *mut manybody_system,
    options: *const manybody_options,
    energy: *mut f64,
    forces: *mut f64,
    virial: *mut f64,
    error: *mut f64,
) -> c_int {
    guard(|| {
        // SAFETY: the header's contract.
        let (system, options) = unsafe { (system_of(system), options_or_default(options)) };
        let atoms = system.as_ref().map_or(0, |system| system.atoms());
        let [energy, error, forces, virial] =
            [(energy, 1), (error, 1), (forces, 3 * atoms), (virial, 9)]
                // SAFETY: the header's contract.
                .map(|(pointer, len)| unsafe { optional_output(pointer, len) });
        let (system, energy) = (system?, required("energy", energy)?);
        let derivatives = match forces.is_some() || virial.is_some() {
            true => Derivatives::ForcesAndVirial,
            false => Derivatives::None,
        };
        let Outcome { best, convergence } = system.outcome(derivatives, &options)?;
        energy[0] = best.value;
        let results = [&[best.error], best.forces.as_flattened(), best.virial.as_flattened()];
        for (output, result) in [error, forces, virial].into_iter().zip(results) {
            if let Some(output) = output {
                output.copy_from_slice(result);
            }
        }
        convergence
    })
}
