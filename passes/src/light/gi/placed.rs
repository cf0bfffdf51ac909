//! Further bakes, each of which lights a box that may stand anywhere and move.

use glam::{Affine3A, Quat};
use kajo_scene::{Bounds, Region};

use super::method::RelightInputs;
use super::{Gi, Probes};
use crate::light::sky::SkyLight;
use crate::view::{FrameContext, Frustum};
use crate::{Error, shaders};

pub(crate) struct PlacedGi {
    pub(crate) gi: Gi,
    /// Rigid.
    pub(crate) bake_to_world: Affine3A,
    /// In the bake's own coordinates.
    pub(crate) bounds: Bounds,
}

/// One that is in view.
pub(crate) struct PlacedProbes {
    /// Its lookups take positions from the camera along the axes of `region`.
    pub(crate) probes: Probes,
    pub(crate) region: shaders::Region,
}

impl PlacedGi {
    pub(crate) fn upload(&mut self, cx: FrameContext) -> Result<(), Error> {
        let to_bake = self.bake_to_world.inverse();
        let foci = Vec::from_iter(cx.view.all_points().map(|point| to_bake.transform_point3(point.focus)));
        let mut method = self.gi.method.iter_mut().filter(|_| cx.view.updates_world());
        method.try_for_each(|method| method.upload(cx.g, &foci))
    }

    pub(crate) fn relight(&mut self, cx: FrameContext, sky: &SkyLight) -> Option<PlacedProbes> {
        let (point, to_bake) = (&cx.view.point, self.bake_to_world.inverse());
        let rotation = Quat::from_mat3a(&self.bake_to_world.matrix3);
        let inputs = RelightInputs {
            placed: Some((to_bake.transform_point3(point.position), rotation)),
            ..RelightInputs::new(&cx, sky, &self.gi.no_texture)
        };
        let probes = self.gi.method.as_mut()?.update(cx.g, &inputs);
        let center = self.bake_to_world.transform_point3(self.bounds.center());
        let region = Region { center, half_size_m: 0.5 * self.bounds.size(), rotation };
        let is_seen = Frustum::new(point.scene_to_clip()).touches(region.bounds(), point.position);
        is_seen.then(|| PlacedProbes { probes, region: point.region(&region, 0.0, 0.0) })
    }
}
