use std::borrow::Cow;

use glam::{Affine3A, Vec3};

use crate::error::require;
use crate::{
    Animation, Bounds, Camera, CloseUp, EvDecal, Fog, FogVolume, GiLayout, Light, Material, Mesh, Pose,
    SceneError, Sky, Sun, Texture, Zone,
};

/// A mesh placed in the world with a material.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Instance {
    /// What the scene calls it. Several may share a name.
    pub name: String,
    /// An index into [`Scene::meshes`].
    pub mesh: usize,
    /// An index into [`Scene::materials`].
    pub material: usize,
    /// May scale and mirror.
    pub object_to_world: Affine3A,
    /// Whether it moves, or may be hidden. A bake leaves such instances out; the tree's live GI takes them in.
    pub dynamic: bool,
    /// Its skinning and morph weights. Only a dynamic instance may have a pose. Default none.
    pub pose: Pose,
    /// If not, it is neither seen nor in the light's way. Only a dynamic instance may be hidden. Default true.
    pub visible: bool,
}

/// Everything in a scene, as plain data. The renderer and the bakers read the same one.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Scene {
    /// The geometry that instances place.
    pub meshes: Vec<Mesh>,
    /// The pictures that materials use.
    pub textures: Vec<Texture>,
    /// The materials that instances use.
    pub materials: Vec<Material>,
    /// What is drawn.
    pub instances: Vec<Instance>,
    /// Point, spot, projector and area lights.
    pub lights: Vec<Light>,
    /// The scene's own main directional light.
    pub sun: Option<Sun>,
    /// The light of its own sky, from a moon in its scene file, or as mending takes it from an emissive dome.
    /// A host sets it, as it does the sun.
    pub sky: Option<Sky>,
    /// The scene's own cameras.
    pub cameras: Vec<Camera>,
    /// Its rooms and areas.
    pub zones: Vec<Zone>,
    /// Patches of those that are exposed differently.
    pub ev_decals: Vec<EvDecal>,
    /// The fog that fills it.
    pub fog: Option<Fog>,
    /// Boxes of more fog.
    pub fog_volumes: Vec<FogVolume>,
    /// What shapes its GI.
    pub gi: GiLayout,
    /// Lighting for some of its instances alone.
    pub close_up: Option<CloseUp>,
    /// Its clips. They name instances, lights, materials and cameras by their indices.
    pub animation: Animation,
}

impl Instance {
    /// A static instance.
    pub fn new(mesh: usize, material: usize, object_to_world: Affine3A) -> Self {
        Self {
            name: String::new(),
            mesh,
            material,
            object_to_world,
            dynamic: false,
            pose: Pose::default(),
            visible: true,
        }
    }
}

impl Scene {
    /// Adds a mesh and a material, and one static instance of them. Returns the instance's index.
    pub fn add(&mut self, mesh: Mesh, material: Material, object_to_world: Affine3A) -> usize {
        self.instances.push(Instance::new(self.meshes.len(), self.materials.len(), object_to_world));
        self.meshes.push(mesh);
        self.materials.push(material);
        self.instances.len() - 1
    }

    /// Adds another scene's instances, lights, zones, decals, fog volumes and GI layout, with all that they use.
    pub fn append(&mut self, other: &Self) {
        let (mesh, material, texture) = (self.meshes.len(), self.materials.len(), self.textures.len());
        let moved = |old: &Instance| Instance {
            mesh: mesh + old.mesh,
            material: material + old.material,
            ..old.clone()
        };
        self.gi.append(&other.gi, self.instances.len());
        self.instances.extend(other.instances.iter().map(moved));
        self.materials.extend(other.materials.iter().map(|old| old.map_textures(|index| texture + index)));
        self.meshes.extend_from_slice(&other.meshes);
        self.textures.extend_from_slice(&other.textures);
        self.lights.extend_from_slice(&other.lights);
        self.zones.extend_from_slice(&other.zones);
        self.ev_decals.extend_from_slice(&other.ev_decals);
        self.fog_volumes.extend_from_slice(&other.fog_volumes);
    }

    /// Multiplies every length, as for a scene that was not made in metres. Lights keep their intensity.
    pub fn scale(&mut self, factor: f32) {
        let scaling = Affine3A::from_scale(Vec3::splat(factor));
        self.animation.scale(factor);
        for instance in &mut self.instances {
            instance.object_to_world = scaling * instance.object_to_world;
        }
        self.cameras.iter_mut().for_each(|camera| camera.scale(factor));
        for volume in &mut self.fog_volumes {
            volume.region.scale(factor);
            (volume.density_per_m, volume.feather_m) =
                (volume.density_per_m / factor, volume.feather_m * factor);
        }
        let close_up_lights = self.close_up.iter_mut().flat_map(|close_up| &mut close_up.lights);
        self.lights.iter_mut().chain(close_up_lights).for_each(|light| light.scale(factor));
        for material in &mut self.materials {
            material.absorption_per_m /= factor;
            material.model.scale(factor);
        }
        self.zones.iter_mut().for_each(|zone| zone.region.scale(factor));
        self.ev_decals.iter_mut().for_each(|decal| decal.region.scale(factor));
        self.fog.iter_mut().for_each(|fog| fog.scale(factor));
        self.gi.scale(factor);
    }

    /// The scene with each posed instance given a rigid mesh of its own, and each hidden one a mesh with no area, for
    /// whatever cannot skin, morph or hide one.
    pub fn rigid(&self) -> Cow<'_, Self> {
        let mut rigid = Cow::Borrowed(self);
        for (index, instance) in self
            .instances
            .iter()
            .enumerate()
            .filter(|(_, instance)| !instance.pose.is_empty() || !instance.visible)
        {
            let Some(mesh) = self.meshes.get(instance.mesh) else { continue };
            let rigid = rigid.to_mut();
            (rigid.instances[index].mesh, rigid.instances[index].pose) =
                (rigid.meshes.len(), Pose::default());
            rigid.meshes.push(if instance.visible {
                mesh.posed(&instance.pose)
            } else {
                Mesh::new(&mesh.name, mesh.vertices.iter().take(1).copied().collect(), vec![0; 3])
            });
        }
        rigid
    }

    /// A box around every instance, hidden or not, in world space.
    pub fn bounds(&self) -> Bounds {
        self.bounds_of(|_| true)
    }

    /// The centre and radius of a sphere around all that takes light, with a margin for what moves.
    #[cfg(feature = "import")]
    pub(crate) fn lit_sphere(&self) -> (Vec3, f32) {
        let lit =
            self.bounds_of(|instance| self.materials.get(instance.material).is_some_and(|own| !own.unlit));
        if lit.is_empty() {
            (Vec3::ZERO, 1.0)
        } else {
            (lit.center(), (0.55 * lit.size().length()).max(0.01))
        }
    }

    fn bounds_of(&self, is_wanted: impl Fn(&Instance) -> bool) -> Bounds {
        let meshes: Vec<Bounds> = self.meshes.iter().map(Mesh::bounds).collect();
        let around = |instance: &Instance| {
            let local = match instance.pose.is_empty() {
                true => *meshes.get(instance.mesh)?,
                false => self.meshes.get(instance.mesh)?.posed(&instance.pose).bounds(),
            };
            Some(local.transformed(&instance.object_to_world))
        };
        self.instances
            .iter()
            .filter(|instance| is_wanted(instance))
            .filter_map(around)
            .fold(Bounds::EMPTY, Bounds::union)
    }

    /// Checks every part, and every index between parts.
    pub fn validate(&self) -> Result<(), SceneError> {
        self.meshes.iter().try_for_each(Mesh::validate)?;
        self.textures.iter().try_for_each(Texture::validate)?;
        self.lights.iter().try_for_each(Light::validate)?;
        self.sun.iter().try_for_each(Sun::validate)?;
        self.sky.iter().try_for_each(Sky::validate)?;
        self.cameras.iter().try_for_each(Camera::validate)?;
        self.zones.iter().try_for_each(Zone::validate)?;
        self.ev_decals.iter().try_for_each(EvDecal::validate)?;
        self.fog.iter().try_for_each(Fog::validate)?;
        self.gi.validate(self)?;
        self.fog_volumes.iter().try_for_each(FogVolume::validate)?;
        if let Some(close_up) = &self.close_up {
            close_up.validate()?;
            require(close_up.instances.iter().all(|&index| index < self.instances.len()), || {
                "the close-up lights an instance that the scene does not have".into()
            })?;
        }
        for material in &self.materials {
            material.validate()?;
            require(material.textures().flatten().all(|used| used.texture < self.textures.len()), || {
                format!("material '{}' uses a texture that the scene does not have", material.name)
            })?;
        }
        for (index, instance) in self.instances.iter().enumerate() {
            require(instance.mesh < self.meshes.len() && instance.material < self.materials.len(), || {
                format!("instance {index} uses a mesh or material that the scene does not have")
            })?;
            require(instance.object_to_world.is_finite(), || {
                format!("instance {index}'s transform is not finite")
            })?;
            require(instance.visible || instance.dynamic, || {
                format!("instance {index} is hidden, but is not dynamic")
            })?;
            if !instance.pose.is_empty() {
                let mesh = &self.meshes[instance.mesh];
                instance.pose.validate(mesh.joint_count(), mesh.morph_targets.len())?;
                require(instance.dynamic, || format!("instance {index} has a pose, but is not dynamic"))?;
            }
        }
        Ok(())
    }
}
