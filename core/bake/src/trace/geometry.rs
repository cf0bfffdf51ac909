//! The triangles that a tracer holds. Most instances are flattened into its space, which is fastest. Those of a mesh
//! that is placed very often stay copies, so that memory follows the size of the scene's data.

use glam::{DAffine3, Vec3};
use kajo_scene::{AlphaMode, Bounds, Scene};

/// Triangles that flattening may add to those of the meshes. Each takes about 300 bytes while the BVH is built.
const MAX_REPEATED_TRIANGLES: usize = 2_000_000;

/// A triangle in tracer space, counter-clockwise from the front even when its instance is mirrored.
#[derive(Clone, Copy, Default)]
pub(crate) struct Triangle {
    pub corners: [Vec3; 3],
    pub normal: Vec3,
    pub instance: u32,
    pub vertices: [u32; 3],
    pub is_opaque: bool,
    pub is_emissive: bool,
    pub is_translucent: bool,
    pub double_sided: bool,
}

impl Triangle {
    pub(crate) fn area(&self) -> f32 {
        let [a, b, c] = self.corners;
        0.5 * (b - a).cross(c - a).length()
    }
}

/// An instance relative to `origin`. Doubles keep the precision that floats lose far out.
pub(super) fn to_tracer(scene: &Scene, instance: usize, origin: Vec3) -> DAffine3 {
    DAffine3::from_translation(-origin.as_dvec3()) * scene.instances[instance].object_to_world.as_daffine3()
}

/// Places an instance's triangles, by their indices in its mesh. One with no area is none.
pub(super) fn placer(scene: &Scene, index: usize, origin: Vec3) -> impl Fn(usize) -> Option<Triangle> {
    let (instance, transform) = (&scene.instances[index], to_tracer(scene, index, origin));
    let (mesh, material) = (&scene.meshes[instance.mesh], &scene.materials[instance.material]);
    let order = if transform.matrix3.determinant() < 0.0 { [0, 2, 1] } else { [0, 1, 2] };
    move |triangle| {
        let vertices = order.map(|corner| mesh.indices[3 * triangle + corner]);
        let [a, b, c] =
            vertices.map(|at| transform.transform_point3(mesh.vertices[at as usize].position.as_dvec3()));
        let corners = [a, b, c].map(|corner| corner.as_vec3());
        let is_in_range = corners.iter().all(|corner| corner.abs().max_element() < 1e9);
        Some(Triangle {
            corners,
            normal: (b - a).cross(c - a).try_normalize().filter(|_| is_in_range)?.as_vec3(),
            instance: index as u32,
            vertices,
            is_opaque: material.alpha_mode == AlphaMode::Opaque
                && material.blocks_light
                && !material.is_glass(),
            is_emissive: material.emissive_nits != Vec3::ZERO,
            is_translucent: material.translucency > 0.0,
            double_sided: material.double_sided,
        })
    }
}

/// Some of a scene's instances, in a space that is the world's less `origin`.
pub(crate) struct Geometry<'a> {
    pub scene: &'a Scene,
    pub origin: Vec3,
    pub triangles: Vec<Triangle>,
    /// The instances that are not flattened, with their bounds.
    pub copies: Vec<(usize, Bounds)>,
}

impl<'a> Geometry<'a> {
    /// `scene` must be valid.
    pub(crate) fn new(scene: &'a Scene, origin: Vec3, instances: impl Iterator<Item = usize>) -> Self {
        Self::repeating(scene, origin, instances.collect(), MAX_REPEATED_TRIANGLES)
    }

    pub(crate) fn repeating(
        scene: &'a Scene,
        origin: Vec3,
        instances: Vec<usize>,
        max_repeated: usize,
    ) -> Self {
        let count = |mesh: usize| scene.meshes[mesh].indices.len() / 3;
        let may_be_copy = |index: usize| !scene.materials[scene.instances[index].material].is_traced_flat();
        let mut uses = vec![0_usize; scene.meshes.len()];
        instances
            .iter()
            .filter(|&&index| may_be_copy(index))
            .for_each(|&index| uses[scene.instances[index].mesh] += 1);
        let repeated = |mesh: usize| count(mesh) * uses[mesh].saturating_sub(1);
        let mut meshes = Vec::from_iter(0..uses.len());
        meshes.sort_by_key(|&mesh| repeated(mesh));
        let (mut bounds_if_copied, mut total) = (vec![None; uses.len()], 0);
        for mesh in meshes {
            total += repeated(mesh);
            bounds_if_copied[mesh] = (total > max_repeated).then(|| scene.meshes[mesh].bounds());
        }

        let mut geometry = Self { scene, origin, triangles: Vec::new(), copies: Vec::new() };
        for index in instances {
            let mesh = scene.instances[index].mesh;
            match bounds_if_copied[mesh].filter(|_| may_be_copy(index)) {
                Some(bounds) => {
                    let bounds = bounds.transformed(&to_tracer(scene, index, origin).as_affine3a());
                    let is_in_range = bounds.min.abs().max(bounds.max.abs()).cmplt(Vec3::splat(1e9)).all();
                    geometry.copies.extend(is_in_range.then_some((index, bounds)));
                }
                None => geometry.triangles.extend((0..count(mesh)).filter_map(placer(scene, index, origin))),
            }
        }
        geometry
    }
}
