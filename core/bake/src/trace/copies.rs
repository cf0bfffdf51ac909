//! Instances that are traced without being flattened: a BVH of their boxes, over one BVH for each mesh.

use std::collections::BTreeMap;

use fearless_simd::dispatch;
use glam::{Affine3A, DMat3, Vec3};
use kajo_scene::{Bounds, Mesh};
use obvhs::BvhBuildParams;
use obvhs::aabb::Aabb;
use obvhs::bvh2::builder::build_bvh2;

use super::bvh::{Bvh, without_repeats};
use super::geometry::{Geometry, to_tracer};
use super::triangle_bvh::{Intersection, TriangleBvh};
use crate::simd::LEVEL;

/// Of copies with just the same box, which may still be turned differently.
const MAX_REPEATS: u32 = 24;
/// A box can hold millions of triangles of copies. A query for them gets an even sample of about this many.
const MAX_NEAR: usize = 1 << 14;

pub(super) struct MeshCopy {
    pub instance: usize,
    pub bounds: Bounds,
    mesh: usize,
    to_mesh: Affine3A,
    is_mirrored: bool,
}

pub(super) struct Copies {
    pub all: Vec<MeshCopy>,
    meshes: Vec<TriangleBvh>,
    bvh: Bvh,
}

fn bvh_of(mesh: &Mesh) -> TriangleBvh {
    let corners = |indices: &[u32; 3]| indices.map(|index| mesh.vertices[index as usize].position);
    TriangleBvh::new(&Vec::from_iter(mesh.indices.as_chunks().0.iter().map(corners)))
}

impl Copies {
    pub(super) fn new(Geometry { scene, origin, copies, .. }: &Geometry) -> Option<Self> {
        let keys = copies.iter().map(|(index, Bounds { min, max })| {
            (scene.instances[*index].mesh, bytemuck::cast::<_, [u32; 6]>([*min, *max]))
        });
        let (mut slots, mut meshes) = (BTreeMap::new(), Vec::new());
        let place = |index: u32| {
            let (instance, bounds) = copies[index as usize];
            let mesh = *slots.entry(scene.instances[instance].mesh).or_insert_with_key(|&mesh| {
                meshes.push(bvh_of(&scene.meshes[mesh]));
                meshes.len() - 1
            });
            let mut transform = to_tracer(scene, instance, *origin);
            let determinant = transform.matrix3.determinant();
            // One that is squashed flat has no inverse.
            if determinant == 0.0 {
                transform.matrix3 += DMat3::IDENTITY * 1e-6;
            }
            MeshCopy {
                instance,
                bounds,
                mesh,
                to_mesh: transform.inverse().as_affine3a(),
                is_mirrored: determinant < 0.0,
            }
        };
        let all = Vec::from_iter(without_repeats(keys, MAX_REPEATS).into_iter().map(place));
        let boxes =
            Vec::from_iter(all.iter().map(|copy| Aabb::new(copy.bounds.min.into(), copy.bounds.max.into())));
        let parameters = BvhBuildParams { max_prims_per_leaf: 1, ..BvhBuildParams::fast_build() };
        let binary = (!all.is_empty()).then(|| build_bvh2(&boxes, parameters, &mut Default::default()))?;
        Some(Self { all, meshes, bvh: Bvh::new(Some(binary), |held| held[0]) })
    }

    /// As [`TriangleBvh::cast`]. `nearest` is what has been found elsewhere.
    #[inline(never)]
    pub(super) fn cast<const ANY: bool>(
        &self,
        [origin, direction]: [Vec3; 2],
        reach: f32,
        mut nearest: Option<Intersection>,
        handicap: &dyn Fn(&Intersection) -> f32,
        accept: &dyn Fn(&Intersection) -> bool,
    ) -> Option<Intersection> {
        let rank = |found: &Intersection| found.distance + handicap(found);
        let reach = nearest.as_ref().map_or(reach, rank);
        let visit = &mut |index: u32, reach: &mut f32| {
            let copy = &self.all[index as usize];
            let placed = |found: &Intersection| {
                let weights = found.barycentric;
                let barycentric = if copy.is_mirrored { [weights.y, weights.x].into() } else { weights };
                Intersection { copy: index + 1, barycentric, ..*found }
            };
            // The direction is left as long as it comes out, so that distances stay the tracer's.
            let (from, along) =
                (copy.to_mesh.transform_point3(origin), copy.to_mesh.transform_vector3(direction));
            let (handicap, accept) =
                (|found: &_| handicap(&placed(found)), |found: &_| accept(&placed(found)));
            let found = self.meshes[copy.mesh]
                .cast::<ANY>(from, along, *reach, false, handicap, accept)
                .as_ref()
                .map(placed);
            let Some(found) = found.filter(|found| nearest.is_none() || rank(found) < *reach) else {
                return false;
            };
            (nearest, *reach) = (Some(found), rank(&found).min(*reach));
            ANY
        };
        dispatch!(*LEVEL, simd => self.bvh.walk(simd, origin, direction, reach, &mut *visit));
        nearest
    }

    pub(super) fn near(&self, bounds: Bounds) -> Vec<Intersection> {
        let copies = self.bvh.near(bounds);
        let stride = copies.len().div_ceil(MAX_NEAR.isqrt()).max(1);
        let each = MAX_NEAR / copies.len().div_ceil(stride).max(1);
        let triangles = |index: u32| {
            let copy = &self.all[index as usize];
            let near = self.meshes[copy.mesh].near(bounds.transformed(&copy.to_mesh));
            let stride = near.len().div_ceil(each).max(1);
            near.into_iter().step_by(stride).map(move |triangle| Intersection {
                triangle,
                copy: index + 1,
                ..Default::default()
            })
        };
        copies.into_iter().step_by(stride).flat_map(triangles).collect()
    }
}
