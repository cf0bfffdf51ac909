//! One draw of instances that share a mesh and a material.

use glam::Vec3;
use kajo_gpu::{Draw, MeshBuffer, RasterProgram, RasterState, vk};

use super::drawables::Drawable;
use super::hosted::hosted;
use crate::shaders::{self, DrawConstants, IS_CLOSE_UP, IS_STILL, IS_UNCOLORED};
use crate::world::Opacity;

#[derive(Clone, Copy)]
pub(crate) struct Batch<'d> {
    pub(super) drawable: &'d Drawable<'d>,
    pub(super) first_listed: u32,
    /// If the GPU culls them, the most that there can be.
    pub(super) count: u32,
    /// Its place among the GPU's indirect draws.
    pub(super) indirect: Option<u32>,
}

impl Batch<'_> {
    /// How far along a direction its instances reach.
    pub(crate) fn farthest_m(&self, forward: Vec3) -> f32 {
        let bounds = self.drawable.bounds;
        (bounds.min * forward).max(bounds.max * forward).element_sum()
    }

    pub(crate) fn is_masked(&self) -> bool {
        self.drawable.material.opacity != Opacity::Opaque
    }

    /// Whether any of it can be in the thin G-buffer.
    pub(crate) fn has_solid_parts(&self) -> bool {
        self.drawable.material.opacity <= Opacity::PartlyBlended
    }

    pub(crate) fn has_blended_parts(&self) -> bool {
        self.drawable.material.opacity >= Opacity::PartlyBlended
    }

    /// Whether it can stop most of the light.
    pub(crate) fn is_dense(&self) -> bool {
        self.drawable.material.casts_shadows
    }

    pub(crate) fn has_coat(&self) -> bool {
        self.drawable.material.data.coat > 0.0
    }

    /// Whether its textures all lie on the first coordinates as they are, and none is the specular one.
    pub(crate) fn is_plain(&self) -> bool {
        self.drawable.material.is_plain
    }

    /// Whether the thin G-buffer cannot hold its material.
    pub(crate) fn has_more_lobes(&self) -> bool {
        self.drawable.material.has_more_lobes
    }

    /// Whether it is glass that blurs or refracts what is behind it.
    pub(crate) fn bends_light(&self) -> bool {
        let data = &self.drawable.material.data;
        data.transmission > 0.0 && (data.thickness > 0.0 || data.roughness > 0.05)
    }

    pub(crate) fn is_anisotropic(&self) -> bool {
        let data = &self.drawable.material.data;
        self.has_more_lobes() && (data.anisotropy > 0.0 || data.model == shaders::HAIR_MODEL)
    }

    /// Its lobes that show the environment, each of which takes a draw.
    pub(crate) fn glosses(&self) -> impl Iterator<Item = u32> {
        let data = &self.drawable.material.data;
        let present = [
            (shaders::BASE_GLOSS, true),
            (shaders::SECOND_GLOSS, data.model == shaders::HAIR_MODEL),
            (shaders::COAT_GLOSS, self.has_coat()),
            (shaders::BEYOND_GLOSS, data.transmission > 0.0),
        ];
        present.into_iter().filter_map(|(gloss, is_present)| is_present.then_some(gloss))
    }

    pub(crate) fn is_close_up(&self) -> bool {
        self.drawable.key.is_close_up
    }

    /// `state`, with the culling and winding that the material, the transform and the camera ask for.
    pub(crate) fn facing(&self, state: RasterState, is_view_mirrored: bool) -> RasterState {
        let is_clockwise = self.drawable.key.is_mirrored != is_view_mirrored;
        RasterState {
            cull: if self.drawable.material.is_double_sided {
                vk::CullModeFlags::NONE
            } else {
                vk::CullModeFlags::BACK
            },
            front_face: if is_clockwise {
                vk::FrontFace::CLOCKWISE
            } else {
                vk::FrontFace::COUNTER_CLOCKWISE
            },
            ..state
        }
    }

    /// One of its draws whose program reads only positions, on the mesh that has no more than those.
    pub(crate) fn welded(&self, draw: Draw) -> Draw {
        match self.drawable.positions.filter(|_| draw.linked.is_none()) {
            Some(positions) => Draw { mesh: Some(positions.clone()), ..draw },
            None => draw,
        }
    }

    /// Its mesh with only positions and the first texture coordinates, unless it has colours or a host may change it.
    pub(crate) fn textured(&self) -> Option<&MeshBuffer> {
        self.drawable.textured.filter(|_| self.drawable.material.host.is_none())
    }

    pub(crate) fn draw(
        &self,
        program: &'static RasterProgram,
        state: RasterState,
        shadow_view: u32,
        flags: u32,
    ) -> Draw {
        let linked = self.drawable.material.host.as_ref().map(|host| host.shader.clone());
        let flags = flags
            | (IS_CLOSE_UP * u32::from(self.is_close_up()))
            | (IS_UNCOLORED * u32::from(self.textured().is_some()))
            | (IS_STILL * u32::from(self.drawable.is_still));
        Draw {
            program: if linked.is_some() { hosted(program) } else { program },
            linked,
            state,
            mesh: Some(self.drawable.mesh.clone()),
            textures: Some(self.drawable.material.textures.clone()),
            viewport: None,
            constants: bytemuck::cast(DrawConstants {
                first_listed: self.first_listed,
                material: self.drawable.key.material.slot(),
                shadow_view,
                flags,
            }),
            instances: 0..self.count,
            indirect: self.indirect,
        }
    }
}
