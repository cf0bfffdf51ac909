//! Which reflection probes are in the atlas, and which are due to be lit. It touches no device.

use glam::IVec3;

/// While the light changes, this many probes that already have some are lit anew each frame.
const RELIT_PER_FRAME: usize = 1;
/// And this many that have come into range.
const ADDED_PER_FRAME: usize = 4;

/// The urgent ones are all lit within this many frames: first for the direct light, and again for its bounces.
const URGENT_ROUND_FRAMES: usize = 3;

/// A probe: its cell, and its index there.
pub(super) type Name = (IVec3, usize);

/// A probe that could be in the atlas.
pub(super) struct Candidate {
    pub(super) name: Name,
    pub(super) distance_m: f32,
    /// The lighting that its cell's GI now holds.
    pub(super) lighting: u64,
    pub(super) is_urgent: bool,
}

#[derive(Clone, Copy)]
struct Occupant {
    name: Name,
    lighting: u64,
}

pub(super) struct Slots(Vec<Option<Occupant>>);

impl Slots {
    pub(super) fn new(count: usize) -> Self {
        Self(vec![None; count])
    }

    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    pub(super) fn of(&self, name: Name) -> Option<usize> {
        self.0.iter().position(|slot| slot.is_some_and(|occupant| occupant.name == name))
    }

    /// Keeps the nearest candidates, and returns those to light this frame, each with its slot. With
    /// `all_at_once`, or when the atlas is empty, there is no limit to how many.
    pub(super) fn schedule(
        &mut self,
        candidates: &[Candidate],
        all_at_once: bool,
        max_urgent: usize,
    ) -> Vec<(usize, usize)> {
        let mut nearest: Vec<usize> = (0..candidates.len()).collect();
        nearest.sort_by(|&a, &b| candidates[a].distance_m.total_cmp(&candidates[b].distance_m));
        nearest.truncate(self.len());
        for slot in &mut self.0 {
            *slot =
                slot.filter(|occupant| nearest.iter().any(|&index| candidates[index].name == occupant.name));
        }
        let unlimited = all_at_once || self.0.iter().all(Option::is_none);
        let limit = |count: usize| if unlimited { usize::MAX } else { count };

        let urgent = nearest.iter().filter(|&&index| candidates[index].is_urgent).count();
        let (mut stale, mut missing) = (Vec::new(), Vec::new());
        for index in nearest {
            match self.of(candidates[index].name) {
                Some(slot)
                    if self.0[slot]
                        .is_some_and(|occupant| occupant.lighting == candidates[index].lighting) => {}
                Some(slot) => stale.push((index, slot)),
                None => missing.push(index),
            }
        }
        // The oldest light first, or a sun that never stops would starve the farthest.
        stale.sort_by_key(|&(_, slot)| self.0[slot].map(|occupant| occupant.lighting));
        let mut turns = [RELIT_PER_FRAME, urgent.div_ceil(URGENT_ROUND_FRAMES).min(max_urgent)].map(limit);
        stale.retain(|&(index, _)| {
            let left = &mut turns[usize::from(candidates[index].is_urgent && max_urgent > 0)];
            left.checked_sub(1).map(|fewer| *left = fewer).is_some()
        });
        let free = (0..self.len()).filter(|&slot| self.0[slot].is_none());
        let due: Vec<(usize, usize)> =
            missing.into_iter().zip(free).take(limit(ADDED_PER_FRAME)).chain(stale).collect();
        for &(index, slot) in &due {
            self.0[slot] =
                Some(Occupant { name: candidates[index].name, lighting: candidates[index].lighting });
        }
        due
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn row(camera: f32, lighting: u64) -> Vec<Candidate> {
        (0..30)
            .map(|index| Candidate {
                name: (IVec3::ZERO, index),
                distance_m: (index as f32 - camera).abs(),
                lighting,
                is_urgent: false,
            })
            .collect()
    }

    #[test]
    fn a_moving_sun_relights_one_a_frame_and_starves_none() {
        let mut slots = Slots::new(8);
        assert_eq!(slots.schedule(&row(0.0, 0), false, 0).len(), 8);
        assert!(slots.schedule(&row(0.0, 0), false, 0).is_empty());
        let mut relit: Vec<usize> = (1..=8)
            .flat_map(|lighting| slots.schedule(&row(0.0, lighting), false, 0))
            .map(|(index, _)| index)
            .collect();
        relit.sort_unstable();
        assert_eq!(relit, [0, 1, 2, 3, 4, 5, 6, 7]);
    }

    #[test]
    fn urgent_probes_are_all_lit_in_three_frames_within_their_cap() {
        for (cap, lit) in [(16, 24), (2, 6), (0, 3)] {
            let mut slots = Slots::new(24);
            slots.schedule(&row(0.0, 0), false, cap);
            let frame = |lighting| {
                let urgent =
                    row(0.0, lighting).into_iter().map(|probe| Candidate { is_urgent: true, ..probe });
                slots.schedule(&Vec::from_iter(urgent), false, cap)
            };
            assert!((1..=3).flat_map(frame).map(|(index, _)| index).eq(0..lit));
        }
    }

    #[test]
    fn the_atlas_follows_the_camera_in_bounded_steps() {
        let mut slots = Slots::new(8);
        slots.schedule(&row(0.0, 0), false, 0);
        let added = [0; 3].map(|_| slots.schedule(&row(10.4, 0), false, 0).len());
        assert_eq!(added, [4, 3, 0]);
        assert!((0..30).all(|index| slots.of((IVec3::ZERO, index)).is_some() == (7..15).contains(&index)));
    }
}
