//! Adding, following and removing a whole scene.

use kajo_scene::{AlphaMode, Scene};

use super::mips::Content;
use super::{EvDecalId, FogVolumeId, InstanceId, LightId, MaterialId, MeshId, TextureId, World, ZoneId};
use crate::Error;
use crate::error::require;

/// The handles of a scene's parts, in the order of its lists.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct SceneIds {
    /// One for each of [`Scene::meshes`].
    pub meshes: Vec<MeshId>,
    /// One for each of [`Scene::textures`].
    pub textures: Vec<TextureId>,
    /// One for each of [`Scene::materials`].
    pub materials: Vec<MaterialId>,
    /// One for each of [`Scene::instances`].
    pub instances: Vec<InstanceId>,
    /// One for each of [`Scene::lights`].
    pub lights: Vec<LightId>,
    /// One for each of [`Scene::zones`].
    pub zones: Vec<ZoneId>,
    /// One for each of [`Scene::ev_decals`].
    pub ev_decals: Vec<EvDecalId>,
    /// One for each of [`Scene::fog_volumes`].
    pub fog_volumes: Vec<FogVolumeId>,
}

/// What each of a valid scene's textures holds, going by the materials that use it.
fn texture_contents(scene: &Scene) -> Vec<Content> {
    let mut contents = vec![Content::Plain; scene.textures.len()];
    for material in &scene.materials {
        let uses = [
            (
                material.base_color_texture.filter(|_| material.alpha_mode != AlphaMode::Opaque),
                Content::Coverage,
            ),
            (
                material.metallic_roughness_texture.filter(|_| material.metallic > 0.5),
                Content::MetallicRoughness,
            ),
            (material.normal_texture, Content::Normals),
            (material.coat_normal_texture, Content::Normals),
        ];
        for (used, content) in uses {
            used.into_iter().for_each(|used| contents[used.texture] = content);
        }
    }
    contents
}

impl World {
    /// Adds all of a scene but its sun and cameras. Its fog and its close-up, if it has them, replace the
    /// world's. On an error, nothing is added.
    pub fn add_scene(&mut self, scene: &Scene) -> Result<SceneIds, Error> {
        scene.validate()?;
        let mut ids = SceneIds::default();
        match self.with_scene_coordinates(|world| world.add_parts(scene, &mut ids)) {
            Ok(()) => Ok(ids),
            Err(error) => {
                self.remove_scene(&ids);
                Err(error)
            }
        }
    }

    fn add_parts(&mut self, scene: &Scene, ids: &mut SceneIds) -> Result<(), Error> {
        for mesh in &scene.meshes {
            ids.meshes.push(self.add_mesh(mesh)?);
        }
        for (texture, content) in scene.textures.iter().zip(texture_contents(scene)) {
            ids.textures.push(self.add_texture_of(texture, content)?);
        }
        for material in &scene.materials {
            ids.materials.push(self.add_material(&material.map_textures(|&index| ids.textures[index]))?);
        }
        for instance in &scene.instances {
            let id = self.add_instance(
                ids.meshes[instance.mesh],
                ids.materials[instance.material],
                instance.object_to_world,
            )?;
            ids.instances.push(id);
            self.edit(id, |placed| placed.is_static = !instance.dynamic)?;
            self.set_pose(id, &instance.pose)?;
            self.set_visible(id, instance.visible)?;
        }
        // These take no device memory, and have been checked, so they cannot fail.
        ids.lights = scene.lights.iter().map(|light| self.add_light(light)).collect::<Result<_, _>>()?;
        ids.zones = scene.zones.iter().map(|zone| self.add_zone(zone)).collect::<Result<_, _>>()?;
        ids.ev_decals =
            scene.ev_decals.iter().map(|decal| self.add_ev_decal(decal)).collect::<Result<_, _>>()?;
        ids.fog_volumes =
            scene.fog_volumes.iter().map(|volume| self.add_fog_volume(volume)).collect::<Result<_, _>>()?;
        scene.fog.into_iter().try_for_each(|fog| self.set_fog(fog))?;
        scene.close_up.iter().try_for_each(|close_up| {
            self.set_close_up(Some(
                &close_up
                    .for_instances(close_up.instances.iter().map(|&index| ids.instances[index]).collect()),
            ))
        })
    }

    /// Gives a scene's dynamic instances and its lights the places, poses, visibility and values that they now
    /// have in `scene`, as after [`Scene::animate`], and likewise the materials that its clips change. What has
    /// not changed is left alone.
    pub fn follow_scene(&mut self, ids: &SceneIds, scene: &Scene) -> Result<(), Error> {
        self.with_scene_coordinates(|world| world.follow_parts(ids, scene))
    }

    fn follow_parts(&mut self, ids: &SceneIds, scene: &Scene) -> Result<(), Error> {
        for (&id, instance) in
            ids.instances.iter().zip(&scene.instances).filter(|(_, instance)| instance.dynamic)
        {
            self.set_transform(id, instance.object_to_world)?;
            self.set_pose(id, &instance.pose)?;
            self.set_visible(id, instance.visible)?;
        }
        for index in scene.animation.animated_materials() {
            let Some((&id, material)) = ids.materials.get(index).zip(scene.materials.get(index)) else {
                continue;
            };
            let held = &self.materials.get(id.0)?.data;
            if (held.base_color, held.emissive_nits)
                != (material.base_color.into(), material.emissive_nits.into())
            {
                require(material.textures().flatten().all(|used| used.texture < ids.textures.len()), || {
                    format!("material '{}' uses a texture that was not added with its scene", material.name)
                })?;
                self.set_material(id, &material.map_textures(|&index| ids.textures[index]))?;
            }
        }
        ids.lights.iter().zip(&scene.lights).try_for_each(|(&id, light)| self.set_light(id, light))
    }

    /// Removes whatever is left of a scene. The world's fog stays.
    pub fn remove_scene(&mut self, ids: &SceneIds) {
        ids.instances.iter().for_each(|&id| drop(self.remove_instance(id)));
        // Last first, so that adding it again gives the same slots, which break the clustering's ties.
        ids.materials.iter().rev().for_each(|&id| drop(self.remove_material(id)));
        ids.textures.iter().for_each(|&id| drop(self.remove_texture(id)));
        ids.meshes.iter().for_each(|&id| drop(self.remove_mesh(id)));
        ids.lights.iter().for_each(|&id| drop(self.remove_light(id)));
        ids.zones.iter().for_each(|&id| drop(self.remove_zone(id)));
        ids.ev_decals.iter().for_each(|&id| drop(self.remove_ev_decal(id)));
        ids.fog_volumes.iter().for_each(|&id| drop(self.remove_fog_volume(id)));
    }
}

#[cfg(all(test, feature = "import"))]
mod tests {
    use kajo_gpu::{Device, DeviceOptions};

    use super::*;

    #[test]
    fn following_a_clip_changes_the_world_only_when_the_clip_has_moved_on() {
        let file = concat!(env!("CARGO_MANIFEST_DIR"), "/../samples/command/tests/fixtures/1/clips.gltf");
        let mut scene = kajo_scene::import::load_gltf(file).unwrap().scene;
        let mut world = World::new(&Device::new(&DeviceOptions::default()).unwrap()).unwrap();
        let ids = world.add_scene(&scene).unwrap();
        for (time_s, is_new) in [(1.5, true), (1.5, false), (0.75, true)] {
            world.end_frame();
            let revision = world.light_revision;
            scene.animate(0, time_s).unwrap();
            world.follow_scene(&ids, &scene).unwrap();
            assert_eq!([!world.changes.places.is_empty(), world.light_revision != revision], [is_new; 2]);
            // Its emission falls from 5 to 1 in 3 s, and its last instance goes at 1 s.
            let nits = world.materials.get(ids.materials[0].0).unwrap().data.emissive_nits[0];
            assert_eq!(nits, if time_s == 1.5 { 3.0 } else { 4.0 });
            assert_eq!(world.instances.get(ids.instances[4].0).unwrap().is_visible, time_s < 1.0);
        }
    }
}
