//! Transfer vectors: a value for each direction bin that distant light can come from.

use bytemuck::{Pod, Zeroable};
use glam::{Vec3, Vec4};
use kajo_gi::layout::bins;

pub(crate) const LANES: usize = bins::COUNT / 4;

#[repr(transparent)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(crate) struct Transfer(pub [Vec4; LANES]);

impl Default for Transfer {
    fn default() -> Self {
        Self([Vec4::ZERO; LANES])
    }
}

impl Transfer {
    pub(crate) fn from_fn(value: impl Fn(usize) -> f32) -> Self {
        Self(std::array::from_fn(|lane| Vec4::from([0, 1, 2, 3].map(|part| value(4 * lane + part)))))
    }

    pub(crate) fn solid_angles() -> Self {
        let bins = bins::all();
        Self::from_fn(|bin| bins[bin].size.element_product())
    }

    pub(crate) fn values(&self) -> &[f32] {
        bytemuck::cast_slice(&self.0)
    }

    pub(crate) fn values_mut(&mut self) -> &mut [f32] {
        bytemuck::cast_slice_mut(&mut self.0)
    }

    pub(crate) fn add_scaled(&mut self, other: &Self, scale: f32) {
        self.0.iter_mut().zip(&other.0).for_each(|(sum, value)| *sum += value * scale);
    }

    pub(crate) fn scaled(&self, scale: f32) -> Self {
        Self(self.0.map(|value| value * scale))
    }

    pub(crate) fn times(&self, other: &Self) -> Self {
        Self(std::array::from_fn(|lane| self.0[lane] * other.0[lane]))
    }

    pub(crate) fn dot(&self, other: &Self) -> f32 {
        // Four running sums, so that no addition waits for the last.
        let mut sums = [Vec4::ZERO; 4];
        for (a, b) in self.0.chunks_exact(4).zip(other.0.chunks_exact(4)) {
            (0..4).for_each(|part| sums[part] += a[part] * b[part]);
        }
        (sums[0] + sums[1] + (sums[2] + sums[3])).element_sum()
    }
}

/// One vector that serves all of a colour, or three that serve a channel each.
pub(crate) fn by_channel(vectors: &[Transfer], color: Vec3) -> impl Iterator<Item = (&Transfer, Vec3)> {
    let part = move |axis: Vec3| if vectors.len() == 1 { color } else { color * axis };
    vectors.iter().zip(Vec3::AXES).map(move |(vector, axis)| (vector, part(axis)))
}

/// The unit vector along which `rows` spread the most, by power iteration from the longest row.
pub(crate) fn principal_axis(rows: &[Transfer], iterations: usize) -> Transfer {
    let lengths = rows.iter().map(|row| (row, row.dot(row)));
    let unit = |axis: &Transfer| axis.scaled(1.0 / axis.dot(axis).sqrt().max(1e-18));
    let mut axis = lengths.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(row, _)| unit(row)).unwrap_or_default();
    for _ in 0..iterations {
        let mut next = Transfer::default();
        rows.iter().for_each(|row| next.add_scaled(row, row.dot(&axis)));
        axis = unit(&next);
    }
    axis
}
