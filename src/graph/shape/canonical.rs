//! An order of the vertices that does not depend on their numbers. Colours are refined by those of
//! the neighbours, and ties are broken one vertex at a time. If tied vertices are not symmetric,
//! two copies of a block can end in different orders, and the block is merely computed twice.

use super::multigraph::Edge;
use crate::runtime::sort::ShellSort;

/// Larger blocks keep their order, as refinement takes up to vertices² · edges steps.
const MAX_REFINED_VERTICES: usize = 64;

/// The vertices in their order, terminals first.
#[inline(never)]
pub(super) fn order(vertices: usize, edges: &[Edge], terminals: Option<[usize; 2]>) -> Vec<usize> {
    let is_inner = |vertex: usize| terminals.is_none_or(|ends| !ends.contains(&vertex));
    let mut colours: Vec<u64> = (0..vertices).map(|vertex| is_inner(vertex).into()).collect();
    let mut order: Vec<usize> = (0..vertices).collect();
    let (mut refined, mut classes) = (colours.clone(), 0);
    for _ in 0..if vertices <= MAX_REFINED_VERTICES { 2 * vertices } else { 0 } {
        refined.iter_mut().zip(&colours).for_each(|(new, &colour)| *new = mix(colour));
        for &Edge { ends: [u, v], nu } in edges {
            for (own, other) in [(u, v), (v, u)] {
                refined[own] = refined[own].wrapping_add(mix(colours[other] ^ mix(nu.to_bits())));
            }
        }
        std::mem::swap(&mut colours, &mut refined);
        order.shell_sort_by_key(|&vertex| (colours[vertex], vertex));
        let is_tie = |pair: &&[usize]| colours[pair[0]] == colours[pair[1]];
        let Some(&[tied, _]) = order.windows(2).find(is_tie) else { break };
        let found = vertices - order.windows(2).filter(is_tie).count();
        if found == classes {
            colours[tied] = mix(!colours[tied]);
        }
        classes = found;
    }
    order.shell_sort_by_key(|&vertex| (is_inner(vertex), colours[vertex], vertex));
    order
}

/// One step of the SplitMix64 generator.
fn mix(state: u64) -> u64 {
    let z = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let z = (z ^ z >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let z = (z ^ z >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ z >> 31
}
