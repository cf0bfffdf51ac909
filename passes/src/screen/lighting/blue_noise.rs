//! A tile of blue noise, after Ulichney's "The void-and-cluster method for dither array generation".

pub(super) const SIDE: usize = 64;
const COUNT: usize = SIDE * SIDE;
const SPREAD_PX: f32 = 1.5;
const REACH_PX: usize = 6;

/// Points on a torus, and how crowded each place is.
#[derive(Clone)]
struct Pattern {
    is_set: Vec<bool>,
    crowding: Vec<f32>,
}

impl Pattern {
    fn flip(&mut self, place: usize) {
        self.is_set[place] ^= true;
        let sign = if self.is_set[place] { 1.0 } else { -1.0 };
        let bell: [f32; 2 * REACH_PX + 1] =
            std::array::from_fn(|step| (-0.5 * ((step as f32 - REACH_PX as f32) / SPREAD_PX).powi(2)).exp());
        for (down, row_weight) in bell.iter().enumerate() {
            for (across, weight) in bell.iter().enumerate() {
                let [x, y] =
                    [place % SIDE + across, place / SIDE + down].map(|at| (at + SIDE - REACH_PX) % SIDE);
                self.crowding[y * SIDE + x] += sign * row_weight * weight;
            }
        }
    }

    /// Flips the most crowded point, or fills the emptiest place, and returns where.
    fn flip_extreme(&mut self, removes: bool) -> usize {
        let (sign, mut best) = (if removes { -1.0 } else { 1.0 }, (f32::MAX, 0));
        for (place, (&is_set, &crowding)) in self.is_set.iter().zip(&self.crowding).enumerate() {
            if sign * crowding < best.0 && is_set == removes {
                best = (sign * crowding, place);
            }
        }
        self.flip(best.1);
        best.1
    }
}

/// Each value occurs equally often, and the places under any threshold are evenly spread.
pub(super) fn generate() -> Vec<u8> {
    let mut pattern = Pattern { is_set: vec![false; COUNT], crowding: vec![0.0; COUNT] };
    let mut state = 1_u32;
    for _ in 0..COUNT / 10 {
        state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        pattern.flip((state >> 20) as usize);
    }
    for _ in 0..COUNT {
        if pattern.flip_extreme(true) == pattern.flip_extreme(false) {
            break;
        }
    }
    let seeds = pattern.is_set.iter().filter(|&&is_set| is_set).count();
    let (mut values, mut thinning) = (vec![0; COUNT], pattern.clone());
    for rank in (0..seeds).rev() {
        values[thinning.flip_extreme(true)] = (rank * 256 / COUNT) as u8;
    }
    for rank in seeds..COUNT {
        values[pattern.flip_extreme(false)] = (rank * 256 / COUNT) as u8;
    }
    values
}

#[cfg(test)]
mod tests {
    use std::f32::consts::TAU;

    use glam::Vec2;

    use super::*;

    #[test]
    fn it_is_uniform_and_has_almost_no_low_frequencies() {
        let values = generate();
        assert!((0..=255).all(|code| values.iter().filter(|&&value| value == code).count() == COUNT / 256));
        // White noise has a mean power of 1 at every frequency.
        let power = |(u, v): (usize, usize)| {
            let wave = |place: usize| {
                Vec2::from_angle(TAU * ((u * place + v * (place / SIDE)) % SIDE) as f32 / SIDE as f32)
            };
            let sum: Vec2 =
                (0..COUNT).map(|place| wave(place) * (f32::from(values[place]) / 255.0 - 0.5)).sum();
            sum.length_squared() * 12.0 / COUNT as f32
        };
        let mean_from = |first: usize| {
            (0..36).map(|index| power((first + index % 6, first + index / 6))).sum::<f32>() / 36.0
        };
        assert!(mean_from(1) < 0.01 && mean_from(22) > 0.7, "{} and {}", mean_from(1), mean_from(22));
    }
}
