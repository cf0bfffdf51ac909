//! Shares a grid of blocks among square tiles, which keep their places for as long as they can.

use std::collections::BTreeMap;

/// A row of blocks is a 32-bit mask.
const MAX_BLOCKS: u32 = 32;

/// A tile's corner and side, in blocks.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Place {
    pub(super) corner: [u32; 2],
    pub(super) side: u32,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Packing {
    /// In blocks. It only grows.
    pub(super) size: [u32; 2],
    pub(super) places: BTreeMap<u64, Place>,
}

impl Packing {
    /// Gives each wanted name a tile of its side, in a grid of at most `max_blocks` blocks a side. Tiles that are not
    /// wanted stay while there is room, as they may be wanted again. On failure, nothing changes.
    pub(super) fn fit(&mut self, wanted: &[(u64, u32)], max_blocks: u32) -> bool {
        if wanted.iter().all(|(name, side)| self.places.get(name).is_some_and(|place| place.side == *side)) {
            return true;
        }
        let (max_blocks, wanted) = (max_blocks.min(MAX_BLOCKS), BTreeMap::from_iter(wanted.iter().copied()));
        let mut all = BTreeMap::from_iter(self.places.iter().map(|(&name, place)| (name, place.side)));
        all.extend(&wanted);
        let larger = |&[width, height]: &[u32; 2]| {
            let doubled = |blocks: u32| (2 * blocks).clamp(1, max_blocks);
            (height < max_blocks)
                .then(|| if width > height { [width, doubled(height)] } else { [doubled(width), height] })
        };
        let packed = (self.around_kept(&all))
            .or_else(|| {
                std::iter::successors(Some(self.size), larger)
                    .find_map(|size| Self::empty(size).around_kept(&all))
            })
            .or_else(|| self.around_kept(&wanted))
            .or_else(|| Self::empty([max_blocks; 2]).around_kept(&wanted));
        packed.map(|packed| *self = packed).is_some()
    }

    fn empty(size: [u32; 2]) -> Self {
        Self { size, places: BTreeMap::new() }
    }

    /// Exactly these tiles: where they are if their side is the same, and else largest first, in the first gap.
    fn around_kept(&self, tiles: &BTreeMap<u64, u32>) -> Option<Self> {
        let (mut packed, mut rows) = (Self::empty(self.size), [0; MAX_BLOCKS as usize]);
        let kept = |name: u64, side: u32| self.places.get(&name).copied().filter(|place| place.side == side);
        let mut order = Vec::from_iter(tiles.iter().map(|(&name, &side)| (kept(name, side), name, side)));
        order.sort_by_key(|&(kept, _, side)| (kept.is_none(), std::cmp::Reverse(side)));
        for (kept, name, side) in order {
            let (span, ones) = (|y: u32| y as usize..(y + side) as usize, (1_u32 << side) - 1);
            let gap_in = |y: u32| {
                let taken = rows[span(y)].iter().fold(0, |taken, row| taken | row);
                let blocked = (0..side).fold(0, |blocked, shift| blocked | taken >> shift);
                Some(u32::trailing_ones(blocked))
                    .filter(|x| x + side <= self.size[0])
                    .map(|x| Place { corner: [x, y], side })
            };
            let place = kept.or_else(|| (0..(self.size[1] + 1).saturating_sub(side)).find_map(gap_in))?;
            rows[span(place.corner[1])].iter_mut().for_each(|row| *row |= ones << place.corner[0]);
            packed.places.insert(name, place);
        }
        Some(packed)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tiles_never_overlap_or_leave_the_grid_and_half_full_always_fits() {
        let (mut random, mut packing) = (fastrand::Rng::with_seed(5), Packing::default());
        for round in 0..300 {
            let first = random.u64(0..100);
            let wanted = Vec::from_iter(
                (first..first + random.u64(0..=round / 2)).map(|name| (name, random.u32(1..=4))),
            );
            let (before, area) =
                (packing.places.clone(), wanted.iter().map(|tile| tile.1 * tile.1).sum::<u32>());
            if !packing.fit(&wanted, 32) {
                assert!(area > 512 && packing.places == before, "{area} blocks did not fit");
                continue;
            }
            assert!(wanted.iter().all(|(name, side)| packing.places[name].side == *side));
            let mut taken = std::collections::HashSet::new();
            for Place { corner: [x, y], side } in packing.places.values().copied() {
                assert!(x + side <= packing.size[0] && y + side <= packing.size[1]);
                assert!((0..side * side).all(|block| taken.insert([x + block % side, y + block / side])));
            }
        }
    }

    #[test]
    fn it_grows_only_as_needed_and_moves_nothing_while_there_is_a_gap() {
        let mut packing = Packing::default();
        assert!(packing.fit(&[(0, 2), (1, 2), (2, 2)], 32) && packing.size == [4, 4]);
        let before = packing.places.clone();
        assert!(packing.fit(&[(3, 1)], 32) && packing.size == [4, 4]);
        assert!(before.iter().all(|(name, place)| packing.places[name] == *place));
    }
}
