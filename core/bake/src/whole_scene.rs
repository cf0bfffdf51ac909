//! What the bakes for given lighting share: one tracer for the whole scene.

use glam::{Affine3A, Vec3};
use kajo_gi::layout::Frame;
use kajo_gi::{BakedGi, GiData};
use kajo_scene::{Bounds, Scene};

use crate::content::{Digest, scene_hash};
use crate::trace::{Emitters, Geometry, Tracer};
use crate::{BakeError, BakeSettings};

/// These methods keep a whole scene in memory, around one origin.
const MAX_WIDTH_M: f32 = 4000.0;

/// A scene that is ready for rays. Tracer space is the bake's own.
pub(crate) struct WholeScene<'a> {
    pub tracer: Tracer<'a>,
    pub emitters: Emitters,
    /// Around every triangle, and never empty.
    pub bounds: Bounds,
    pub settings: BakeSettings,
    scene_hash: Digest,
}

impl<'a> WholeScene<'a> {
    /// It holds the static instances, and those of `moving`.
    pub(crate) fn new(
        scene: &'a Scene,
        settings: &BakeSettings,
        moving: &[usize],
    ) -> Result<Self, BakeError> {
        scene.validate()?;
        settings.validate()?;
        let is_static = |index: &usize| !scene.instances[*index].dynamic;
        let mesh_bounds = Vec::from_iter(scene.meshes.iter().map(|mesh| mesh.bounds()));
        let bounds_of = |index: usize| {
            let instance = &scene.instances[index];
            mesh_bounds[instance.mesh].transformed(&instance.object_to_world)
        };
        let around =
            (0..scene.instances.len()).filter(is_static).map(bounds_of).fold(Bounds::EMPTY, Bounds::union);
        let origin = if around.is_empty() { Vec3::ZERO } else { around.center().round() };
        let held = (0..scene.instances.len()).filter(|index| is_static(index) || moving.contains(index));
        let tracer = Tracer::new(Geometry::new(scene, origin, held));
        let bounds = tracer.bounds_of(|_| true).union(Bounds::around([Vec3::ZERO]));
        if !bounds.size().cmplt(Vec3::splat(MAX_WIDTH_M)).all() || !origin.is_finite() {
            return Err(BakeError::Settings(format!(
                "the scene is {:.0} m across, and this method is limited to {MAX_WIDTH_M} m: use the tree, or if \
                 the scene's unit is not the metre, scale it",
                around.size()
            )));
        }
        let emitters = Emitters::new(&tracer, &scene.lights);
        Ok(Self { tracer, emitters, bounds, settings: settings.clone(), scene_hash: scene_hash(scene) })
    }

    pub(crate) fn scene_hash(&self) -> Digest {
        self.scene_hash
    }

    /// From the bake's space into an instance's, as it stands.
    pub(crate) fn to_instance(&self, index: usize) -> Frame {
        let placement = self.tracer.scene.instances[index].object_to_world;
        Frame::from(placement.inverse() * Affine3A::from_translation(self.tracer.origin))
    }

    /// A bake of this scene.
    pub(crate) fn finish(&self, data: GiData) -> Result<BakedGi, BakeError> {
        Ok(BakedGi::new(self.scene_hash, self.tracer.origin, data)?)
    }
}
