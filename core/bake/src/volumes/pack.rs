//! A volume as the file holds it: its shape in groups of six planes, and its cubes as BC6H.

use block_compression::encode::compress_rgba16;
use block_compression::{BC6HSettings, CompressionVariant};
use glam::{Affine3A, IVec3, Mat3, UVec3, Vec3, Vec3Swizzles, Vec4, Vec4Swizzles};
use half::f16;
use kajo_gi::layout::Frame;
use kajo_gi::layout::volumes::{AmbientCube, NO_INSTANCE, PlaneGroup, Volume, VolumeHeader};
use kajo_scene::{Bounds, GiVolume, Hull};
use rayon::prelude::*;

use crate::space::grid::Grid;
use crate::space::lattice;
use crate::tuning::TUNING;
use crate::whole_scene::WholeScene;

/// With no light yet.
pub(super) fn shape(whole: &WholeScene, volume: &GiVolume, grid: &Grid) -> Volume {
    let (tracer, frame, mut groups) = (&whole.tracer, grid.frame(), Vec::new());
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
        to_instance: volume
            .instance
            .map_or(Frame::from(Affine3A::IDENTITY), |index| whole.to_instance(index)),
        input_hash: [0; 32],
    };
    Volume { header, groups, blocks: vec![[0; 16]; 6 * header.size_in_blocks().element_product() as usize] }
}

/// Gives a volume its light, quickly.
pub(super) fn draft(volume: &mut Volume, cubes: &[AmbientCube]) {
    compress(volume, cubes, BC6HSettings::very_fast());
}

/// The same volume and cubes, with its Y, Z and X as X, Y and Z.
fn turned(volume: &Volume, cubes: &[AmbientCube]) -> (Volume, Vec<AmbientCube>) {
    let (mut volume, size) = (volume.clone(), volume.header.size.as_ivec3());
    let header = &mut volume.header;
    let turn = Affine3A::from_mat3(Mat3::from_cols(Vec3::Z, Vec3::X, Vec3::Y));
    (header.frame, header.size) = (Frame::from(turn * Affine3A::from(header.frame)), header.size.yzx());
    [header.per_m, header.low, header.high] = [header.per_m, header.low, header.high].map(Vec3::yzx);
    volume.groups.iter_mut().flat_map(|group| &mut group.planes).for_each(|plane| *plane = plane.yzxw());
    let cube = |at: IVec3| {
        let mut cube = cubes[(at.z + size.x * (at.x + size.y * at.y)) as usize];
        cube.rotate_left(2);
        cube
    };
    (volume, lattice(IVec3::ZERO, size.yzx() - 1).map(cube).collect())
}

/// A volume with its light, for good. A block is flat, and loses the more the more its light varies. So the volume
/// is turned to have its blocks across whichever axis loses least.
pub(crate) fn finished(volume: &Volume, cubes: &[AmbientCube]) -> Volume {
    let once = turned(volume, cubes);
    let mut ways = [(volume.clone(), cubes.to_vec()), turned(&once.0, &once.1), once];
    let losses = ways.each_mut().map(|(volume, cubes)| {
        draft(volume, cubes);
        let loss = |(kept, nits): (&Vec3, &Vec3)| {
            (kept - nits).abs().element_sum() / (kept + nits).element_sum().max(1e-20)
        };
        volume.decode().as_flattened().iter().zip(cubes.as_flattened()).map(loss).sum::<f32>()
    });
    let (volume, cubes) = &mut ways[Vec3::from(losses).min_position()];
    compress(volume, cubes, BC6HSettings::slow());
    volume.clone()
}

fn compress(volume: &mut Volume, cubes: &[AmbientCube], settings: BC6HSettings) {
    let brightest = cubes.as_flattened().iter().fold(1e-12, |max: f32, nits| max.max(nits.max_element()));
    let (unit_nits, size, across) =
        (brightest / 16_384.0, volume.header.size, volume.header.size_in_blocks());
    let format = CompressionVariant::BC6H(settings);
    volume.blocks.resize(6 * across.element_product() as usize, [0; 16]);
    let slices = volume.blocks.par_chunks_mut((across.x * across.y) as usize);
    slices.enumerate().for_each(|(slice, blocks)| {
        let (side, z, width) = (slice / size.z as usize, slice as u32 % size.z, 4 * across.x);
        let texel = |index: u32| {
            let at = UVec3::new(index % width, index / width, z).min(size - 1);
            let nits = cubes[(at.x + size.x * (at.y + size.y * at.z)) as usize][side];
            // BC6H fits logarithms, so a channel that is all but black would take the whole block's precision.
            (nits.max(Vec3::splat(TUNING.cubes.min_channel_share * nits.max_element().max(0.0))) / unit_nits)
                .extend(1.0)
                .to_array()
                .map(f16::from_f32)
        };
        let texels: Vec<f16> = (0..16 * across.x * across.y).flat_map(texel).collect();
        compress_rgba16(format, &texels, blocks.as_flattened_mut(), width, 4 * across.y, 4 * width);
    });
    volume.header.unit_nits = unit_nits;
}
