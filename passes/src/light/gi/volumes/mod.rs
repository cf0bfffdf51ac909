//! GI volumes: their shapes in the pool, and their ambient cubes in three 3D textures.

mod atlas;

use std::sync::Arc;

use glam::{Affine3A, UVec3, Vec3};
use kajo_gi::BakedGi;
use kajo_gi::layout::Frame;
use kajo_gi::layout::volumes::{PlaneGroup, Volume, VolumeHeader};
use kajo_gpu::{Buffer, Device, Graph, Purpose};
use kajo_scene::Bounds;

use super::filtered::Filtered;
use super::method::{GiResidency, Method, RelightInputs};
use super::probes::Probes;
use crate::world::InstanceId;
use crate::{Error, shaders};
use atlas::Atlas;

/// One volume, as hlsl/gi/volumes/sample.hlsli reads it.
type Quads = [[u32; 4]; shaders::KAJO_VOLUME_QUADS as usize];
const GROUP_QUADS: u32 = (size_of::<PlaneGroup>() / 16) as u32;

struct Placed {
    header: VolumeHeader,
    /// Its first texel.
    corner: UVec3,
    first_group: u32,
    carrier: Option<InstanceId>,
}

pub(super) struct VolumesGi {
    data: Filtered,
    /// Those that override first.
    volumes: Vec<Placed>,
    /// What the pool holds of them.
    written: Vec<Quads>,
    texture_bytes: u64,
    is_uncompressed: bool,
}

impl Placed {
    /// `frame` is where it now stands.
    fn quads(&self, frame: Frame) -> Quads {
        let VolumeHeader { per_m, unit_nits, size, low, high, group_count, .. } = self.header;
        let around = Bounds { min: low, max: high }.transformed(&Affine3A::from(frame).inverse());
        // A scaled instance scales the normals too, and the lookup squares those.
        let unit_nits = unit_nits / Affine3A::from(frame).matrix3.determinant().abs().powf(2.0 / 3.0);
        let quad =
            |vector: Vec3, last: u32| [vector.x.to_bits(), vector.y.to_bits(), vector.z.to_bits(), last];
        let [x, y, z]: [[u32; 4]; 3] = bytemuck::cast(frame);
        [
            x,
            y,
            z,
            quad(per_m, unit_nits.to_bits()),
            quad((size - 1).as_vec3(), 0),
            quad(self.corner.as_vec3() + 0.5, (size.z as f32).to_bits()),
            quad(around.min, self.first_group),
            quad(around.max, self.first_group + GROUP_QUADS * group_count),
        ]
    }
}

impl VolumesGi {
    /// With `may_compress` off, it does what it must on a device that cannot filter BC6H in 3D.
    pub(super) fn new(
        device: &Arc<Device>,
        baked: &BakedGi,
        volumes: &[Volume],
        may_compress: bool,
    ) -> Result<Self, Error> {
        let mut volumes: Vec<&Volume> = volumes.iter().collect();
        volumes.sort_by_key(|volume| volume.header.overrides == 0);
        let atlas = Atlas::new(device, &volumes, may_compress)?;
        let mut pool = vec![0; size_of::<Quads>() * volumes.len().max(1)];
        let mut placed = Vec::new();
        for (volume, &corner) in volumes.iter().zip(&atlas.corners) {
            placed.push(Placed {
                header: volume.header,
                corner,
                first_group: pool.len() as u32 / 16,
                carrier: None,
            });
            pool.extend(bytemuck::cast_slice::<_, u8>(&volume.groups));
        }
        let counts = [volumes.partition_point(|volume| volume.header.overrides != 0), volumes.len()];
        let pool = Buffer::with_data(device, "gi pool", &pool)?.counted_as(Purpose::Gi);
        Ok(Self {
            data: Filtered::new(
                baked,
                shaders::KAJO_GI_VOLUMES,
                counts.map(|count| count as u32),
                pool,
                atlas.textures,
            ),
            volumes: placed,
            written: Vec::new(),
            texture_bytes: atlas.bytes,
            is_uncompressed: !atlas.is_compressed,
        })
    }
}

impl Method for VolumesGi {
    fn update(&mut self, g: &mut Graph, inputs: &RelightInputs) -> Probes {
        let as_it_stands = |volume: &Placed| {
            let VolumeHeader { frame, to_instance, .. } = volume.header;
            let moved = volume.carrier.and_then(|id| self.data.carried(inputs.world, id, frame, to_instance));
            volume.quads(moved.unwrap_or(frame))
        };
        let quads: Vec<Quads> = self.volumes.iter().map(as_it_stands).collect();
        if quads != self.written {
            self.data.write(g, "gi place volumes", 0, bytemuck::cast_slice(&quads));
            self.written = quads;
        }
        self.data.probes(g, inputs, 1.0)
    }

    fn residency(&self) -> GiResidency {
        GiResidency { is_uncompressed: self.is_uncompressed, ..self.data.residency(self.texture_bytes) }
    }

    fn invalidate(&mut self) {
        self.written.clear();
    }

    fn attach(&mut self, baked_instance: usize, instance: InstanceId) -> bool {
        let attached =
            self.volumes.iter_mut().filter(|volume| volume.header.instance as usize == baked_instance);
        attached.map(|volume| volume.carrier = Some(instance)).count() > 0
    }
}
