//! What the methods that are read from three 3D textures have in common.

use glam::{Affine3A, UVec3, Vec3};
use kajo_gi::layout::Frame;
use kajo_gi::{BakedGi, Cell};
use kajo_gpu::{Buffer, Graph, Image, Purpose};
use kajo_scene::{Sky, Sun};

use super::method::{GiResidency, RelightInputs};
use super::probes::{LitCell, Probes, Textures};
use crate::shaders;
use crate::world::{InstanceId, World};

pub(super) struct Filtered {
    pub(super) origin: Vec3,
    pub(super) pool: Buffer,
    pub(super) textures: [Image; 3],
    /// Counts the changes to the pool and the textures.
    pub(super) revision: u64,
    method: u32,
    counts: [u32; 2],
    /// It holds the reflection probes, which follow the frame's sun and sky though the GI does not.
    cell: Option<Cell>,
    daylight: Option<(Sun, Sky)>,
    daylight_changes: u64,
}

impl Filtered {
    pub(super) fn new(
        baked: &BakedGi,
        method: u32,
        counts: [u32; 2],
        pool: Buffer,
        textures: [Image; 3],
    ) -> Self {
        let (origin, cell) = (baked.origin(), baked.cells().first().cloned());
        Self {
            origin,
            pool,
            textures: textures.map(|texture| texture.counted_as(Purpose::Gi)),
            revision: 0,
            method,
            counts,
            cell,
            daylight: None,
            daylight_changes: 0,
        }
    }

    pub(super) fn texture_size(&self) -> [u32; 3] {
        let desc = self.textures[0].desc();
        [desc.size[0], desc.size[1], desc.depth.unwrap_or(1)]
    }

    /// Where a frame now stands that was baked on an instance, which `to_instance` then led into.
    pub(super) fn carried(
        &self,
        world: &World,
        carrier: InstanceId,
        frame: Frame,
        to_instance: Frame,
    ) -> Option<Frame> {
        let placement = world.instances.get(carrier.0).ok()?.object_to_world;
        let into_carrier = placement.inverse()
            * Affine3A::from_translation(world.coordinates.leaving_home().point(self.origin));
        let moved = Affine3A::from(frame) * Affine3A::from(to_instance).inverse() * into_carrier;
        moved.is_finite().then(|| moved.into())
    }

    /// Replaces a part of the pool.
    pub(super) fn write(&mut self, g: &mut Graph, name: &'static str, offset_bytes: usize, bytes: &[u8]) {
        let mut pool = g.import_buffer(&self.pool);
        g.update_buffer(name, &mut pool, offset_bytes as u64, bytes);
        self.revision += 1;
    }

    pub(super) fn residency(&self, other_bytes: u64) -> GiResidency {
        let bytes = self.pool.size_bytes() + other_bytes;
        GiResidency { resident_cells: 1, used_bytes: bytes, pool_bytes: bytes, ..GiResidency::default() }
    }

    pub(super) fn probes(&mut self, g: &mut Graph, inputs: &RelightInputs, unit_nits: f32) -> Probes {
        let daylight = Some((inputs.world.sun, inputs.world.sky.clone()));
        self.daylight_changes += u64::from(self.daylight != daylight);
        self.daylight = daylight;
        let (camera, texture_size) =
            (inputs.view.point.position - inputs.in_world(self.origin), self.texture_size());
        let grid = shaders::KajoGiGrid {
            camera: camera.into(),
            sky_scale: 1.0,
            size: [1; 3],
            method: self.method,
            texture_size,
            first_texel: (self.pool.size_bytes() / 4) as u32,
            per_texel: UVec3::from(texture_size).as_vec3().recip().into(),
            unit_nits,
            counts: self.counts,
            padding: [0; 2],
        };
        let lit = |cell: &Cell| LitCell::new(cell, -camera, self.revision + self.daylight_changes);
        Probes {
            grid,
            grid_buffer: g.upload("gi grid", &[grid]),
            cells: g.upload("gi cells", &[shaders::KajoGiCell::default()]),
            pool: g.import_buffer(&self.pool),
            textures: Textures {
                handles: self.textures.each_ref().map(|image| g.import_image(image)),
                revision: Some(self.revision),
            },
            lit_cells: self.cell.iter().map(lit).collect(),
            tree_cells: Vec::new(),
        }
    }
}
