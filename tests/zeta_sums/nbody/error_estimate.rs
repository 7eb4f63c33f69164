//! The error estimate is never below the true error, and seldom far above it.

use crate::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;

#[test]
fn estimates_cover_the_error_at_every_tolerance_and_stay_near_it() {
    let mut runner = TestRunner::new(seeded(0));
    let requests = (any_lattice(1..=3), prop::collection::vec(0.2..8.0, 3..7), -1.5..8.0);
    let (mut runs, mut pessimistic) = (0, 0);
    for _ in 0..150 {
        let (vectors, mut nu, first) = requests.new_tree(&mut runner).unwrap().current();
        nu[0] = first;
        let lattice = lattice(&vectors);
        let best = zeta(&lattice, &nu);
        for tolerance in [1e-3, 1e-4, 1e-6, 1e-7, 3e-9] {
            if best.error > 0.1 * tolerance * best.value.abs() {
                continue;
            }
            let loose = nbody_zeta(&lattice, &nu, &with_tolerance(tolerance)).unwrap();
            let error = (loose.value - best.value).abs();
            assert!(
                error <= loose.error && loose.error <= tolerance * loose.value.abs(),
                "{vectors:?} {nu:?} at {tolerance:e}: {loose:?} against {best:?}"
            );
            runs += 1;
            pessimistic +=
                usize::from(loose.error > 100.0 * error.max(f64::EPSILON * best.value.abs()));
        }
    }
    assert!(
        runs > 600 && pessimistic < runs / 10,
        "{pessimistic} of {runs} estimates are over 100 times too large"
    );
}

/// Over two hundred steep factors leave a ridge from k = 0 that fits between the nodes of a coarse
/// rule. The pyramids, which a fixed split selects, meet it on their outer planes.
#[test]
fn the_pyramids_find_a_narrow_ridge() {
    let vectors = [
        [0.9786214828491211, 0.008358001708984375, 0.10295677185058594],
        [0.13050365447998047, 0.9597835540771484, 0.16440391540527344],
        [0.2625598907470703, -0.17222118377685547, 1.316166877746582],
    ];
    let lattice = lattice(vectors.as_flattened());
    let nu = [vec![10.458720207214355; 111], vec![7.024625778198242; 108]].concat();
    let torus = zeta(&lattice, &nu);
    for split in [0.06, 0.065, 0.0694, 0.075] {
        let options = Options::new().with_split(Some(split)).unwrap();
        let pyramids = nbody_zeta(&lattice, &nu, &options).unwrap();
        assert!((pyramids.value - torus.value).abs() <= torus.error, "{pyramids:?} {torus:?}");
    }
}

/// With a hundred factors, two radial rules of the torus whose orders differ by two agree by chance.
/// The value is the integral over the product of Clausen functions, by mpmath at 22 digits.
#[test]
fn close_radial_orders_do_not_hide_the_error_of_a_peak() {
    let factors = [
        (3.87685489654541, 20),
        (2.80087947845459, 63),
        (5.258964538574219, 10),
        (2.9143667221069336, 12),
    ];
    let nu = factors.map(|(nu, count)| vec![nu; count]).concat();
    let found = zeta(&lattice(&[1.3982658386230469]), &nu);
    assert!((found.value - 1.422829217034966e-12).abs() <= found.error, "{found:?}");
}

/// In the ball of the torus, such a ridge holds most of the radial error.
#[test]
fn the_estimate_of_the_torus_covers_a_narrow_ridge() {
    let lattice =
        lattice(&[1.3882980346679688, 0.2855072021484375, 0.05049324035644531, 1.2869882583618164]);
    let nu = [vec![29.89277839; 102], vec![3.08746242; 14], vec![41.79938983; 126]].concat();
    let best = zeta(&lattice, &nu);
    for tolerance in [1e-4, 1e-5, 1e-6] {
        let loose = nbody_zeta(&lattice, &nu, &with_tolerance(tolerance)).unwrap();
        assert!((loose.value - best.value).abs() <= loose.error, "{loose:?} {best:?}");
    }
}
