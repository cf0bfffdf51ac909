//! Several cameras on one world, and what each keeps from frame to frame.

use std::hash::{BuildHasher, RandomState};

use glam::Vec3;

use super::input::EffectFrame;
use super::renderer::Renderer;
use crate::error::require;
use crate::state::ViewState;
use crate::view::lens::DepthMapping;
use crate::view::{OtherViews, Viewpoint};
use crate::world::Placed;
use crate::{Error, shaders};

/// A camera's histories, exposure and sun shadows in a [`Renderer`]. The default is the one that each starts with.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ViewId(u64);

#[derive(Default)]
pub(super) struct KeptView {
    pub(super) whole: WholeView,
    /// One for each kind of effect, as each runs on its own images.
    pub(super) effects: [EffectView; 3],
    /// The last frame in which it saw the world, and from where.
    pub(super) seen: Option<(u64, Viewpoint)>,
}

#[derive(Default)]
pub(super) struct WholeView {
    pub(super) state: ViewState,
    pub(super) previous: Option<WholeFrame>,
}

/// What the next frame, or the end of this one, needs to know of it.
pub(super) struct WholeFrame {
    pub(super) point: Viewpoint,
    pub(super) output_size: [u32; 2],
    /// Whether it was stored for the temporal upscale.
    pub(super) is_temporal: bool,
    /// Until [`Renderer::finish`] has upscaled it.
    pub(super) unfinished: Option<(shaders::View, DepthMapping)>,
}

#[derive(Default)]
pub(super) struct EffectView {
    pub(super) state: ViewState,
    /// The frame that it last ran in.
    pub(super) previous: Option<(EffectFrame, Viewpoint)>,
}

impl KeptView {
    pub(super) fn shadow_bytes(&self) -> u64 {
        self.effects
            .iter()
            .map(|effect| &effect.state)
            .chain([&self.whole.state])
            .map(|state| state.shadows.bytes())
            .sum()
    }

    /// Forgets what was recorded into a frame that never ran.
    pub(super) fn invalidate(&mut self) {
        self.effects.iter_mut().for_each(|effect| effect.state.shadows.invalidate());
        self.whole.state.shadows.invalidate();
        self.whole.previous = None;
    }

    fn viewpoints(&mut self) -> impl Iterator<Item = &mut Viewpoint> {
        (self.effects.iter_mut().filter_map(|effect| Some(&mut effect.previous.as_mut()?.1)))
            .chain(self.whole.previous.as_mut().map(|frame| &mut frame.point))
            .chain(self.seen.as_mut().map(|seen| &mut seen.1))
    }
}

impl Renderer {
    /// Adds a view, for [`crate::FrameInput::view`] or [`EffectFrame::view`]. It takes memory once it has been drawn.
    #[doc(alias = "split screen", alias = "stereo", alias = "mirror")]
    pub fn add_view(&mut self) -> ViewId {
        // Random, so that another renderer's is refused.
        let id = ViewId(RandomState::new().hash_one(()).max(1));
        self.views.insert(id, KeptView::default());
        id
    }

    /// Removes a view that was added.
    pub fn remove_view(&mut self, id: ViewId) -> Result<(), Error> {
        require(id != ViewId::default() && self.views.remove(&id).is_some(), || {
            "that view was not added to this renderer".into()
        })
    }

    /// Makes this point the origin. Everything in the world, the bake and all histories stay where they are, and later
    /// calls count from the new origin. Scenes and bakes go on counting from the first.
    pub fn shift_origin(&mut self, new_origin: Vec3) -> Result<(), Error> {
        require(new_origin.is_finite(), || format!("the new origin is {new_origin}"))?;
        let by = self.world.shift_origin(new_origin);
        self.world_state
            .placed
            .iter_mut()
            .for_each(|(_, bake)| bake.bake_to_world = bake.bake_to_world.mapped(&by));
        for point in self.views.values_mut().flat_map(KeptView::viewpoints) {
            (point.position, point.focus) = (by.point(point.position), by.point(point.focus));
        }
        Ok(())
    }

    /// Begins the world's frame, if no view has. Returns the other views of this frame and the last.
    pub(super) fn enter_world(&mut self, id: ViewId) -> OtherViews {
        let are_ahead = std::mem::replace(&mut self.frame.has_seen_world, true);
        if !are_ahead {
            self.world.begin_frame();
            self.frame.world_frames += 1;
        }
        let seen = self.views.iter().filter(|other| *other.0 != id).filter_map(|other| other.1.seen.as_ref());
        let recent = seen.filter(|(frame, _)| frame + 1 >= self.frame.world_frames);
        OtherViews { points: recent.map(|(_, point)| point.clone()).collect(), are_ahead }
    }
}

pub(super) fn unknown_view() -> Error {
    Error::Invalid("that view was removed, or is another renderer's".into())
}
