//! Seeded random numbers, by SplitMix64.

pub struct Random(pub u64);

impl Random {
    /// In [0, 1).
    pub fn uniform(&mut self) -> f64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let z = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ z >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((z ^ z >> 31) >> 11) as f64 / (1u64 << 53) as f64
    }

    pub fn below(&mut self, count: usize) -> usize {
        (self.uniform() * count as f64) as usize
    }

    /// A multiple of 2^-20 between the bounds, so that sums of them are exact.
    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        ((low + (high - low) * self.uniform()) * 1048576.0).floor() / 1048576.0
    }
}
