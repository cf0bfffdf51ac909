//! A host's own map of the sun's shadow, turned into one of Kajo's.

use glam::{DMat4, DVec3, Mat4};
use kajo_gpu::{HostImage, ImageDesc, Load, vk};

use super::atlas::{AtlasImages, FORMAT};
use super::{SunShadow, WorldShadows};
use crate::error::require;
use crate::view::{FrameContext, fullscreen, overwriting_depth};
use crate::{Error, shaders};

/// A host's map of the sun's shadow. What lies outside it is in the sun.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct SunShadowMap {
    /// Of any size: depth values from 0 to 1, in a depth format or in red.
    pub depth: HostImage,
    /// A parallel projection into Vulkan's clip space. Depth may rise or fall towards the sun.
    pub world_to_clip: Mat4,
}

impl SunShadowMap {
    /// From both parts.
    pub fn new(depth: HostImage, world_to_clip: Mat4) -> Self {
        Self { depth, world_to_clip }
    }
}

impl WorldShadows {
    pub(crate) fn borrow(&mut self, cx: FrameContext, map: &SunShadowMap) -> Result<SunShadow, Error> {
        let FrameContext { g, view, world, .. } = cx;
        let given = map.world_to_clip.as_dmat4() * Mat4::from(world.coordinates.given.to_host()).as_dmat4();
        require(given.row(3).abs_diff_eq(glam::DVec4::W, 1e-6) && given.determinant().is_normal(), || {
            "the sun shadow map's world_to_clip is not a parallel projection in column-major order".into()
        })?;
        self.for_probes.release();
        let flip = DMat4::from_translation(DVec3::Z) * DMat4::from_scale(DVec3::new(1.0, 1.0, -1.0));
        let (program, world_to_clip) = match given.row(2).truncate().dot(world.sun.direction.as_dvec3()) > 0.0
        {
            true => (&shaders::HOST_COPY_DEPTH, given),
            false => (&shaders::HOST_FLIP_DEPTH, flip * given),
        };
        let source = g.import_lent_image(
            &world.device,
            "host sun shadow",
            &map.depth,
            vk::ImageUsageFlags::SAMPLED,
            1,
        )?;
        let mut depths = g.create_image("lent sun shadow", ImageDesc::new(FORMAT, map.depth.size()));
        g.raster("import sun shadow")
            .depth(&mut depths, Load::DontCare)
            .read("source", &source)
            .draw(vec![fullscreen(program, overwriting_depth(), [0; 4])]);

        let texel_uv = map.depth.size().map(|texels| 1.0 / texels as f32);
        let [across, down, along] = [0, 1, 2].map(|row| world_to_clip.row(row).truncate().length() as f32);
        // A receiver's lift must also clear the step of 16-bit depth.
        let texel_m =
            (2.0 * texel_uv[0] / across).max(2.0 * texel_uv[1] / down).max(1.0 / (along * 16_384.0));
        let shadow_view = shaders::ShadowView {
            scene_to_clip: (world_to_clip * DMat4::from_translation(view.point.position.as_dvec3()))
                .as_mat4()
                .to_cols_array(),
            center_uv: [0.5; 2],
            half_size_uv: [0.5; 2],
            texel_uv,
            texel_m,
            blur_texels: 1.0,
            depth_per_texel: texel_m * along,
            ..Default::default()
        };
        let atlas = AtlasImages { depths, ..self.blank(g) };
        Ok(SunShadow { atlas, views: g.upload("probe shadow view", &[shadow_view]), view_count: 1 })
    }
}
