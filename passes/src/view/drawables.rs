//! The world's batches as one frame draws them.

use glam::{Affine3A, Vec3};
use kajo_gpu::{BufferHandle, Graph, MeshBuffer};
use kajo_scene::Bounds;

use crate::shaders::DrawFrame;
use crate::world::{BatchKey, Cluster, DeviceMaterial, Tables, World, placement};

/// All the instances that one draw can cover.
pub(super) struct Drawable<'w> {
    pub(super) key: &'w BatchKey,
    pub(super) mesh: &'w MeshBuffer,
    pub(super) positions: Option<&'w MeshBuffer>,
    pub(super) textured: Option<&'w MeshBuffer>,
    /// Whether the camera alone gives its motion.
    pub(super) is_still: bool,
    pub(super) material: &'w DeviceMaterial,
    /// In world space.
    pub(super) bounds: Bounds,
    clusters: &'w [u32],
}

pub(crate) struct Drawables<'w> {
    /// The opaque ones first, as they fill depth cheaply.
    pub(super) sorted: Vec<Drawable<'w>>,
    clusters: &'w [Cluster],
    pub(super) camera: Vec3,
    /// In world space, as is the next.
    pub(crate) bounds: Bounds,
    pub(crate) static_bounds: Bounds,
    /// In scene space.
    pub(crate) close_up_bounds: Bounds,
    pub(super) tables: Tables,
    pub(super) frame: BufferHandle,
}

impl<'w> Drawables<'w> {
    /// None of them, for an effect that does not read the world.
    pub(crate) fn empty(g: &mut Graph) -> Self {
        let (nothing, nowhere) = (g.upload::<u32>("no instances", &[]), Bounds::EMPTY);
        let [instances, materials, cluster_members] = [(); 3].map(|()| nothing.clone());
        Self {
            sorted: Vec::new(),
            clusters: &[],
            camera: Vec3::ZERO,
            bounds: nowhere,
            static_bounds: nowhere,
            close_up_bounds: nowhere,
            tables: Tables { instances, materials, cluster_members },
            frame: nothing,
        }
    }

    /// `cameras` are this frame's and the last's.
    pub(crate) fn new(g: &mut Graph, world: &'w World, tables: Tables, cameras: [Vec3; 2]) -> Self {
        let (clusters, mut sorted) = (&world.resident.clusters, Vec::new());
        let [mut bounds, mut static_bounds, mut close_up_bounds] = [Bounds::EMPTY; 3];
        for (key, indices) in &clusters.batches {
            let (Ok(mesh), Ok(material)) = (world.meshes.get(key.mesh), world.materials.get(key.material))
            else {
                continue;
            };
            let (mut own, mut is_still) = (Bounds::EMPTY, !mesh.is_deformed && material.host.is_none());
            for cluster in indices.iter().map(|&index| &clusters.all[index as usize]) {
                own = own.union(cluster.bounds);
                is_still &= cluster.key.is_static;
                if cluster.key.is_static {
                    static_bounds = static_bounds.union(cluster.bounds);
                }
            }
            bounds = bounds.union(own);
            if key.is_close_up {
                close_up_bounds = close_up_bounds.union(own);
            }
            let posed = key.posed.and_then(|instance| world.instances.get(instance).ok()?.posed.as_ref());
            let (mesh, positions, textured) = match posed {
                Some(posed) => (&posed.mesh, None, None),
                None => (&mesh.buffer, mesh.positions.as_ref(), mesh.textured.as_ref()),
            };
            sorted.push(Drawable {
                key,
                mesh,
                positions,
                textured,
                is_still,
                material,
                bounds: own,
                clusters: indices,
            });
        }
        sorted.sort_by_key(|drawable| drawable.material.opacity);
        let ([camera, previous_camera], [time_s, previous_time_s]) =
            (cameras.map(Into::into), world.resident.times_s);
        let world_to_host = placement(world.coordinates.given.to_host());
        Self {
            sorted,
            clusters: &clusters.all,
            camera: cameras[0],
            bounds,
            static_bounds,
            close_up_bounds: close_up_bounds.transformed(&Affine3A::from_translation(-cameras[0])),
            tables,
            frame: g.upload(
                "draw frame",
                &[DrawFrame { camera, time_s, previous_camera, previous_time_s, world_to_host }],
            ),
        }
    }

    /// Each with its number.
    pub(super) fn clusters_of(&self, drawable: &Drawable<'w>) -> impl Iterator<Item = (u32, &'w Cluster)> {
        drawable.clusters.iter().map(|&index| (index, &self.clusters[index as usize]))
    }

    /// The box in world space around the close-up's instances that are near the camera.
    pub(crate) fn close_up_within(&self, distance_m: f32) -> Bounds {
        let chosen = self.sorted.iter().filter(|drawable| drawable.key.is_close_up);
        chosen
            .flat_map(|drawable| self.clusters_of(drawable))
            .flat_map(|(_, cluster)| cluster.members.iter().map(|member| member.bounds))
            .filter(|bounds| self.camera.clamp(bounds.min, bounds.max).distance(self.camera) <= distance_m)
            .fold(Bounds::EMPTY, Bounds::union)
    }
}
