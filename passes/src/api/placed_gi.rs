//! Bakes beside the main one: streamed levels, and interiors that move.

use std::hash::{BuildHasher, RandomState};

use glam::{Affine3A, Mat3A};
use kajo_gi::{BakedGi, GiFile};
use kajo_scene::Bounds;

use super::Renderer;
use crate::Error;
use crate::error::require;
use crate::light::gi::{Gi, PlacedGi};
use crate::world::Placed;

/// A placed bake in a [`Renderer`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct BakeId(u64);

impl Renderer {
    /// Adds a bake that lights the opaque surfaces within `bounds`, in place of the main one and of those added earlier.
    /// `bounds` are in its own coordinates, and `bake_to_world` turns and moves it from where it was baked.
    #[doc(alias = "train", alias = "level streaming")]
    pub fn add_bake(
        &mut self,
        baked: &BakedGi,
        bounds: Bounds,
        bake_to_world: Affine3A,
    ) -> Result<BakeId, Error> {
        let mut gi = Gi::new(&self.device)?;
        gi.set(&self.device, Some(baked))?;
        self.place(gi, bounds, bake_to_world)
    }

    /// As [`Self::add_bake`], but read as [`Self::stream_gi`] reads.
    pub fn add_streamed_bake(
        &mut self,
        file: GiFile,
        budget_bytes: u64,
        bounds: Bounds,
        bake_to_world: Affine3A,
    ) -> Result<BakeId, Error> {
        let mut gi = Gi::new(&self.device)?;
        gi.stream(&self.device, file, budget_bytes)?;
        self.place(gi, bounds, bake_to_world)
    }

    /// Moves a placed bake. The host moves its instances and lights itself.
    pub fn move_bake(&mut self, id: BakeId, bake_to_world: Affine3A) -> Result<(), Error> {
        let index = self.find_bake(id)?;
        self.world_state.placed[index].1.bake_to_world = self.rigid(bake_to_world)?;
        Ok(())
    }

    /// Removes a placed bake.
    pub fn remove_bake(&mut self, id: BakeId) -> Result<(), Error> {
        let index = self.find_bake(id)?;
        self.world_state.placed.remove(index);
        Ok(())
    }

    fn place(&mut self, gi: Gi, bounds: Bounds, bake_to_world: Affine3A) -> Result<BakeId, Error> {
        require(bounds.size().is_finite() && bounds.min.cmplt(bounds.max).all(), || {
            format!("a bake's bounds go from {} to {}", bounds.min, bounds.max)
        })?;
        let (id, bake_to_world) = (RandomState::new().hash_one(()), self.rigid(bake_to_world)?);
        self.world_state.placed.push((id, PlacedGi { gi, bake_to_world, bounds }));
        Ok(BakeId(id))
    }

    fn find_bake(&self, id: BakeId) -> Result<usize, Error> {
        let index = self.world_state.placed.iter().position(|placed| placed.0 == id.0);
        index.ok_or_else(|| Error::Invalid("that bake was removed, or is another renderer's".into()))
    }

    /// The same turn and move, in Kajo's axes and units.
    fn rigid(&self, given: Affine3A) -> Result<Affine3A, Error> {
        let (turn, space) = (given.matrix3, &self.world.coordinates.given);
        let keeps_lengths = (turn * turn.transpose()).abs_diff_eq(Mat3A::IDENTITY, 1e-3);
        require(given.is_finite() && keeps_lengths && turn.determinant() > 0.0, || {
            format!("bake_to_world must only turn and move, but is {given}")
        })?;
        Ok(given.mapped(space) * space.to_host())
    }
}
