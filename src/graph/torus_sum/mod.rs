//! The exact sum of a network on a torus, for any kernels of its edges. Each kernel is a `field`,
//! and each core a `sweep`.

mod field;
mod sweep;

pub(super) use field::{ConvolutionMethod, Field, TorusSum};

use super::grid::GraphLattice;
use super::runner::Runner;
use super::shape::{KernelMap, Network, NetworkNode};
use crate::error::Result;
use crate::runtime::cost::Cycles;
use field::convolve_directly;

/// The cost of the product that a node takes: for each site, and for the node.
const NODE_CYCLES_PER_SITE: Cycles = 10.0;
const NODE_CYCLES: Cycles = 600.0;

/// The work and the memory that a network takes on a torus of any size.
pub(super) struct TorusCost<'a> {
    network: &'a Network,
    transforms: usize,
    fields: usize,
}

impl TorusSum<'_> {
    /// The kernel of the root. `edge` gets an exponent, and whether the edge carries the momentum.
    pub fn root(
        &self,
        network: &Network,
        edge: &dyn Fn(f64, bool) -> Result<Field>,
        runner: &Runner,
    ) -> Result<Field> {
        network.evaluate(|node, kernels| {
            runner.check_cancel_on(self.torus.sites())?;
            match node {
                NetworkNode::Edge { nu, twisted } => edge(f64::from_bits(*nu), *twisted),
                NetworkNode::Reversed(part) => {
                    let mut field = kernels[part].try_clone()?;
                    field.values.iter_mut().for_each(|value| *value = value.conj());
                    Ok(field)
                }
                NetworkNode::Parallel(parts) => {
                    let first = kernels[&parts[0]].try_clone()?;
                    Ok(parts[1..].iter().fold(first, |so_far, part| so_far.times(&kernels[part])))
                }
                NetworkNode::Series(parts) => self.in_series(parts, kernels),
                NetworkNode::Core(core) => {
                    sweep::kernel(&network.cores[*core], self, kernels, runner)
                }
            }
        })
    }

    fn in_series(&self, parts: &[usize], kernels: &KernelMap<Field>) -> Result<Field> {
        let torus = self.torus;
        if self.convolution == ConvolutionMethod::Direct {
            return parts[1..].iter().try_fold(kernels[&parts[0]].try_clone()?, |so_far, part| {
                let mut values = torus.field()?;
                convolve_directly(torus, &kernels[part].values, &so_far.values, &mut values);
                Ok(Field::normalised(values, so_far.octaves + kernels[part].octaves))
            });
        }
        let (mut product, mut scratch): (Option<Field>, _) = (None, torus.scratch()?);
        for equal in parts.chunk_by(|a, b| a == b) {
            let spectrum = kernels[&equal[0]].spectrum(torus, &mut scratch)?;
            let first = match product {
                Some(so_far) => so_far.times(&spectrum),
                None => spectrum.try_clone()?,
            };
            product = Some(equal[1..].iter().fold(first, |so_far, _| so_far.times(&spectrum)));
        }
        let product = product.expect("a series has parts");
        Ok(product.kernel(torus, self.convolution.perturbation(), &mut scratch))
    }
}

impl<'a> TorusCost<'a> {
    pub fn new(network: &'a Network) -> Self {
        let cores = network.cores.iter().map(|core| core.elimination.stage.fields());
        let fields = 2 * network.peak_kernels() + cores.max().unwrap_or(0) + 3;
        Self { network, transforms: network.transforms(), fields }
    }

    pub fn cycles(&self, cell: &GraphLattice, sites: f64, method: ConvolutionMethod) -> Cycles {
        let core = |core| sweep::cycles(core, cell, sites, method);
        self.network.cores.iter().map(core).sum::<f64>()
            + 0.5 * self.transforms as f64 * method.cycles(sites)
            + self.network.nodes.len() as f64 * (NODE_CYCLES_PER_SITE * sites + NODE_CYCLES)
    }

    /// On one thread.
    pub fn bytes(&self, sites: f64) -> f64 {
        16.0 * sites * self.fields as f64
    }
}
