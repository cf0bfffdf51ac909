use glam::Affine3A;

use crate::error::require;
use crate::{Bounds, Camera, Light, Material, Mesh, SceneError, Sun, Texture};

/// A mesh placed in the world with a material.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Instance {
    /// An index into [`Scene::meshes`].
    pub mesh: usize,
    /// An index into [`Scene::materials`].
    pub material: usize,
    /// May scale and mirror.
    pub object_to_world: Affine3A,
    /// Whether it moves. A bake leaves such instances out, and they read its light like any other.
    pub dynamic: bool,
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
    /// Point and spot lights.
    pub lights: Vec<Light>,
    /// The scene's own directional light.
    pub sun: Option<Sun>,
    /// The scene's own cameras.
    pub cameras: Vec<Camera>,
}

impl Instance {
    /// A static instance.
    pub fn new(mesh: usize, material: usize, object_to_world: Affine3A) -> Self {
        Self { mesh, material, object_to_world, dynamic: false }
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

    /// A box around every instance, in world space.
    pub fn bounds(&self) -> Bounds {
        let meshes: Vec<Bounds> = self.meshes.iter().map(Mesh::bounds).collect();
        self.instances
            .iter()
            .filter_map(|instance| Some(meshes.get(instance.mesh)?.transformed(&instance.object_to_world)))
            .fold(Bounds::EMPTY, Bounds::union)
    }

    /// Checks every part, and every index between parts.
    pub fn validate(&self) -> Result<(), SceneError> {
        self.meshes.iter().try_for_each(Mesh::validate)?;
        self.textures.iter().try_for_each(Texture::validate)?;
        self.lights.iter().try_for_each(Light::validate)?;
        self.sun.iter().try_for_each(Sun::validate)?;
        self.cameras.iter().try_for_each(Camera::validate)?;
        for material in &self.materials {
            material.validate()?;
            require(
                material.textures().iter().flatten().all(|used| used.texture < self.textures.len()),
                || format!("material '{}' uses a texture that the scene does not have", material.name),
            )?;
        }
        for (index, instance) in self.instances.iter().enumerate() {
            require(instance.mesh < self.meshes.len() && instance.material < self.materials.len(), || {
                format!("instance {index} uses a mesh or material that the scene does not have")
            })?;
            require(instance.object_to_world.is_finite(), || {
                format!("instance {index}'s transform is not finite")
            })?;
        }
        Ok(())
    }
}
