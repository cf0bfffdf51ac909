//! A volume as the file holds it: its shape in groups of six planes, and its cubes as BC6H.

use block_compression::encode::compress_rgba16;
use block_compression::{BC6HSettings, CompressionVariant};
use glam::{Affine3A, UVec3, Vec3, Vec4};
use half::f16;
use kajo_gi::layout::Frame;
use kajo_gi::layout::volumes::{AmbientCube, NO_INSTANCE, PlaneGroup, Volume, VolumeHeader};
use kajo_scene::{Bounds, GiVolume, Hull};
use rayon::prelude::*;

use super::Grid;
use crate::trace::Tracer;

/// No channel is stored under this share of the strongest.
const FAINTEST_SHARE: f32 = 0.004;

/// With no light yet.
pub(super) fn shape(tracer: &Tracer, volume: &GiVolume, grid: &Grid) -> Volume {
    let (frame, mut groups) = (grid.frame(), Vec::new());
    for hull in &volume.hulls {
        for (index, faces) in hull.faces.chunks(6).enumerate() {
            let planes = std::array::from_fn(|face| {
                let plane =
                    faces.get(face).map_or(Vec4::W, |face| face.weight_plane(tracer.origin + grid.first));
                frame.turn(plane.truncate()).extend(plane.w)
            });
            let ending = if 6 * (index + 1) < hull.faces.len() { 0 } else { 1 + u32::from(hull.subtracts) };
            groups.push(PlaneGroup { planes, ending, padding: [0; 3] });
        }
    }
    let corners = volume.hulls.iter().filter(|hull| !hull.subtracts).flat_map(Hull::corners);
    let around = Bounds::around(corners.map(|corner| frame.local(corner - tracer.origin)));
    let placement =
        volume.instance.map_or(Affine3A::IDENTITY, |index| tracer.scene.instances[index].object_to_world);
    let header = VolumeHeader {
        frame,
        per_m: grid.spacing_m.recip(),
        unit_nits: 0.0,
        size: grid.size,
        overrides: volume.overrides.into(),
        low: around.min,
        instance: volume.instance.map_or(NO_INSTANCE, |index| index as u32),
        high: around.max,
        group_count: groups.len() as u32,
        to_instance: Frame::from(placement.inverse() * Affine3A::from_translation(tracer.origin)),
        input_hash: [0; 32],
    };
    Volume { header, groups, blocks: vec![[0; 16]; 6 * header.size_in_blocks().element_product() as usize] }
}

/// Gives a volume its light. `is_final` spends more time on it.
pub(crate) fn compress(volume: &mut Volume, cubes: &[AmbientCube], is_final: bool) {
    let brightest = cubes.as_flattened().iter().fold(1e-12, |most: f32, nits| most.max(nits.max_element()));
    let (unit_nits, size, across) =
        (brightest / 16_384.0, volume.header.size, volume.header.size_in_blocks());
    let format =
        CompressionVariant::BC6H(if is_final { BC6HSettings::slow() } else { BC6HSettings::very_fast() });
    let slices = volume.blocks.par_chunks_mut((across.x * across.y) as usize);
    slices.enumerate().for_each(|(slice, blocks)| {
        let (side, z, width) = (slice / size.z as usize, slice as u32 % size.z, 4 * across.x);
        let texel = |index: u32| {
            let at = UVec3::new(index % width, index / width, z).min(size - 1);
            let nits = cubes[(at.x + size.x * (at.y + size.y * at.z)) as usize][side];
            // BC6H fits logarithms, so a channel that is all but black would take the whole block's precision.
            (nits.max(Vec3::splat(FAINTEST_SHARE * nits.max_element().max(0.0))) / unit_nits)
                .extend(1.0)
                .to_array()
                .map(f16::from_f32)
        };
        let texels: Vec<f16> = (0..16 * across.x * across.y).flat_map(texel).collect();
        compress_rgba16(format, &texels, blocks.as_flattened_mut(), width, 4 * across.y, 4 * width);
    });
    volume.header.unit_nits = unit_nits;
}
