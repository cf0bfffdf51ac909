//! The world's instances as one frame draws them: relative to the camera, culled, and batched.

use glam::{Affine3A, Mat4, Vec3};
use kajo_gpu::{BufferHandle, Draw, Graph, MeshBuffer, RasterProgram, RasterState, vk};
use kajo_scene::Bounds;

use super::frustum::Frustum;
use super::reader::Reader;
use crate::shaders::{DrawConstants, IS_CLOSE_UP, InstanceData, MaterialData};
use crate::world::{DeviceMaterial, Opacity, World, placement};

/// Equal for instances that one draw can share. Opaque ones sort first, as they fill depth cheaply.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct BatchKey {
    opacity: Opacity,
    material: u32,
    mesh: u32,
    /// The instance's slot, if it has vertices of its own.
    posed: Option<u32>,
    is_mirrored: bool,
    is_close_up: bool,
}

struct Drawable<'w> {
    key: BatchKey,
    mesh: &'w MeshBuffer,
    material: &'w DeviceMaterial,
    /// Its place in the instance buffer.
    index: u32,
    center: Vec3,
    half_size: Vec3,
    is_static: bool,
}

pub(crate) struct Drawables<'w> {
    sorted: Vec<Drawable<'w>>,
    camera: Vec3,
    /// In world space, as is the next.
    pub(crate) bounds: Bounds,
    pub(crate) static_bounds: Bounds,
    /// In scene space.
    pub(crate) close_up_bounds: Bounds,
    instances: BufferHandle,
    materials: BufferHandle,
}

/// The instances that one view sees.
pub(crate) struct Visible<'d>(Vec<&'d Drawable<'d>>);

/// Instances that one draw covers.
pub(crate) struct Batch<'d> {
    first: &'d Drawable<'d>,
    first_listed: u32,
    count: u32,
}

impl Drawable<'_> {
    fn bounds(&self) -> Bounds {
        Bounds { min: self.center - self.half_size, max: self.center + self.half_size }
    }
}

impl<'w> Drawables<'w> {
    /// None of them, for an effect that does not read the world.
    pub(crate) fn empty(g: &mut Graph) -> Self {
        let (nothing, nowhere) = (g.upload::<u32>("no instances", &[]), Bounds::EMPTY);
        Self {
            sorted: Vec::new(),
            camera: Vec3::ZERO,
            bounds: nowhere,
            static_bounds: nowhere,
            close_up_bounds: nowhere,
            instances: nothing.clone(),
            materials: nothing,
        }
    }

    pub(crate) fn new(g: &mut Graph, world: &'w World, camera: Vec3, previous_camera: Vec3) -> Self {
        let (mut sorted, mut instances) = (Vec::new(), Vec::new());
        let (mut bounds, mut static_bounds) = (Bounds::EMPTY, Bounds::EMPTY);
        for (key, instance) in world.instances.iter().filter(|(_, instance)| instance.is_visible) {
            let (Ok(mesh), Ok(material)) =
                (world.meshes.get(instance.mesh.0), world.materials.get(instance.material.0))
            else {
                continue;
            };
            bounds = bounds.union(instance.bounds);
            if instance.is_static {
                static_bounds = static_bounds.union(instance.bounds);
            }
            sorted.push(Drawable {
                key: BatchKey {
                    opacity: material.opacity,
                    material: instance.material.0.slot(),
                    mesh: instance.mesh.0.slot(),
                    posed: instance.posed.as_ref().map(|_| key.slot()),
                    is_mirrored: instance.object_to_world.matrix3.determinant() < 0.0,
                    is_close_up: instance.is_close_up,
                },
                mesh: instance.posed.as_ref().map_or(&mesh.buffer, |posed| &posed.mesh),
                material,
                index: instances.len() as u32,
                center: instance.bounds.center() - camera,
                half_size: instance.bounds.size() * 0.5,
                is_static: instance.is_static,
            });
            instances.push(InstanceData {
                object_to_scene: placement(instance.object_to_world, camera),
                previous_object_to_scene: placement(instance.previous_object_to_world, previous_camera),
            });
        }
        sorted.sort_by_key(|drawable| drawable.key);

        let mut materials = vec![MaterialData::default(); world.materials.slot_count()];
        for (key, material) in world.materials.iter() {
            materials[key.slot() as usize] =
                MaterialData { id: (key.slot() % 256) as f32 / 255.0, ..material.data };
        }
        let chosen = sorted.iter().filter(|drawable| drawable.key.is_close_up);
        let close_up_bounds = chosen.map(Drawable::bounds).fold(Bounds::EMPTY, Bounds::union);
        let (instances, materials) = (g.upload("instances", &instances), g.upload("materials", &materials));
        Self { sorted, camera, bounds, static_bounds, close_up_bounds, instances, materials }
    }

    /// Binds what hlsl/geometry/instance.hlsli reads.
    pub(crate) fn bind<P: Reader>(&self, pass: P, listed: &BufferHandle) -> P {
        pass.read("instances", &self.instances)
            .read("listed_instances", listed)
            .read("materials", &self.materials)
    }

    /// The box in world space around the close-up's instances that are near the camera.
    pub(crate) fn close_up_within(&self, distance_m: f32) -> Bounds {
        let is_near = |drawable: &&Drawable| {
            drawable.key.is_close_up
                && (drawable.center.abs() - drawable.half_size).max(Vec3::ZERO).length() <= distance_m
        };
        let near =
            self.sorted.iter().filter(is_near).map(Drawable::bounds).fold(Bounds::EMPTY, Bounds::union);
        near.transformed(&Affine3A::from_translation(self.camera))
    }

    pub(crate) fn cull(&self, scene_to_clip: Mat4) -> Visible<'_> {
        let frustum = Frustum::new(scene_to_clip);
        Visible(
            self.sorted
                .iter()
                .filter(|drawable| frustum.touches_box(drawable.center, drawable.half_size))
                .collect(),
        )
    }

    /// What casts a shadow in a light's view.
    pub(crate) fn casters(&self, scene_to_clip: Mat4, is_static_only: bool) -> Visible<'_> {
        let mut visible = self.cull(scene_to_clip);
        visible
            .0
            .retain(|drawable| drawable.material.blocks_light && (drawable.is_static || !is_static_only));
        visible
    }
}

impl<'d> Visible<'d> {
    /// Those that are at least partly blended.
    pub(crate) fn blended(&self) -> Self {
        Self(
            self.0[self.0.partition_point(|drawable| drawable.key.opacity < Opacity::PartlyBlended)..]
                .to_vec(),
        )
    }

    /// Appends the instances to `listed`, which the shaders read as `listed_instances`.
    pub(crate) fn batches(&self, listed: &mut Vec<u32>) -> Vec<Batch<'d>> {
        let batch = |alike: &[&'d Drawable<'d>]| {
            let first_listed = listed.len() as u32;
            listed.extend(alike.iter().map(|drawable| drawable.index));
            Batch { first: alike[0], first_listed, count: alike.len() as u32 }
        };
        self.0.chunk_by(|a, b| a.key == b.key).map(batch).collect()
    }
}

impl Batch<'_> {
    /// How far along a direction from the camera its first instance reaches.
    pub(crate) fn farthest_m(&self, forward: Vec3) -> f32 {
        self.first.center.dot(forward) + self.first.half_size.dot(forward.abs())
    }

    pub(crate) fn is_masked(&self) -> bool {
        self.first.key.opacity != Opacity::Opaque
    }

    /// Whether any of it can be in the thin G-buffer.
    pub(crate) fn has_solid_parts(&self) -> bool {
        self.first.key.opacity <= Opacity::PartlyBlended
    }

    pub(crate) fn has_blended_parts(&self) -> bool {
        self.first.key.opacity >= Opacity::PartlyBlended
    }

    /// Whether it can stop most of the light.
    pub(crate) fn is_dense(&self) -> bool {
        self.first.material.casts_shadows
    }

    pub(crate) fn has_coat(&self) -> bool {
        self.first.material.data.coat > 0.0
    }

    /// Whether its textures all lie on the first coordinates as they are, and none is the specular one.
    pub(crate) fn is_plain(&self) -> bool {
        self.first.material.is_plain
    }

    /// Whether the thin G-buffer cannot hold its material.
    pub(crate) fn has_more_lobes(&self) -> bool {
        self.first.material.has_more_lobes
    }

    /// Whether it is glass that blurs or refracts what is behind it.
    pub(crate) fn bends_light(&self) -> bool {
        let data = &self.first.material.data;
        data.transmission > 0.0 && (data.thickness > 0.0 || data.roughness > 0.05)
    }

    pub(crate) fn is_close_up(&self) -> bool {
        self.first.key.is_close_up
    }

    /// `state`, with the culling and winding that the material, the transform and the camera ask for.
    pub(crate) fn facing(&self, state: RasterState, is_view_mirrored: bool) -> RasterState {
        let is_clockwise = self.first.key.is_mirrored != is_view_mirrored;
        RasterState {
            cull: if self.first.material.is_double_sided {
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

    pub(crate) fn draw(
        &self,
        program: &'static RasterProgram,
        state: RasterState,
        shadow_view: u32,
        flags: u32,
    ) -> Draw {
        let flags = flags | (IS_CLOSE_UP * u32::from(self.is_close_up()));
        Draw {
            program,
            state,
            mesh: Some(self.first.mesh.clone()),
            textures: Some(self.first.material.textures.clone()),
            viewport: None,
            constants: bytemuck::cast(DrawConstants {
                first_listed: self.first_listed,
                material: self.first.key.material,
                shadow_view,
                flags,
            }),
            instances: 0..self.count,
        }
    }
}
