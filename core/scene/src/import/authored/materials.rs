//! The tables that change a glTF's materials.

use glam::{Vec2, Vec3};
use serde::Deserialize;

use super::fault::{Applied, unknown};
use super::lights::{recolored, set};
use crate::import::gltf::add_tangents;
use crate::{Material, Scene, ShadingModel, nits_from_ev100};

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Model {
    Standard,
    Skin,
    Hair,
    Eye,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct MaterialTable {
    name: String,
    coat: Option<f32>,
    coat_roughness: Option<f32>,
    translucency: Option<f32>,
    translucency_color: Option<Vec3>,
    transmission: Option<f32>,
    thickness: Option<f32>,
    absorption_per_m: Option<Vec3>,
    sheen_color: Option<Vec3>,
    sheen_roughness: Option<f32>,
    anisotropy: Option<f32>,
    anisotropy_rotation_deg: Option<f32>,
    iridescence: Option<f32>,
    iridescence_thickness_nm: Option<[f32; 2]>,
    emission_ev: Option<f32>,
    emission_color: Option<Vec3>,
    blocks_light: Option<bool>,
    model: Option<Model>,
    scatter_m: Option<Vec3>,
    shift_deg: Option<f32>,
    secondary: Option<f32>,
    iris_center: Option<Vec2>,
    iris_radius: Option<f32>,
    iris_depth_m: Option<f32>,
}

impl MaterialTable {
    pub(super) fn apply(&self, scene: &mut Scene) -> Applied {
        if !scene.materials.iter().any(|material| material.name == self.name) {
            let names = scene.materials.iter().map(|material| material.name.as_str());
            return Err(unknown("material", &self.name, names));
        }
        let mut named = scene.materials.iter_mut().filter(|material| material.name == self.name);
        named.try_for_each(|material| self.change(material))?;
        for instance in &scene.instances {
            let (mesh, material) = (&mut scene.meshes[instance.mesh], &scene.materials[instance.material]);
            if material.is_anisotropic() && mesh.vertices.iter().all(|vertex| vertex.tangent == [0.0; 4]) {
                add_tangents(mesh, material);
            }
        }
        Ok(())
    }

    fn change(&self, material: &mut Material) -> Applied {
        set(&mut material.coat, self.coat);
        set(&mut material.coat_roughness, self.coat_roughness);
        set(&mut material.translucency, self.translucency);
        set(&mut material.translucency_color, self.translucency_color.map(Some));
        set(&mut material.transmission, self.transmission);
        set(&mut material.thickness, self.thickness);
        set(&mut material.absorption_per_m, self.absorption_per_m);
        set(&mut material.sheen_color, self.sheen_color);
        set(&mut material.sheen_roughness, self.sheen_roughness);
        set(&mut material.anisotropy, self.anisotropy);
        set(&mut material.anisotropy_rotation_rad, self.anisotropy_rotation_deg.map(f32::to_radians));
        set(&mut material.iridescence, self.iridescence);
        set(&mut material.iridescence_thickness_nm, self.iridescence_thickness_nm);
        set(&mut material.blocks_light, self.blocks_light);
        material.is_mendable &= self.blocks_light.is_none();
        material.emissive_nits =
            recolored(material.emissive_nits, self.emission_color, self.emission_ev.map(nits_from_ev100))?;
        self.change_model(&mut material.model)?;
        Ok(material.validate()?)
    }

    fn change_model(&self, model: &mut ShadingModel) -> Applied {
        let chosen = self.model.map(|model| match model {
            Model::Standard => ShadingModel::Standard,
            Model::Skin => ShadingModel::SKIN,
            Model::Hair => ShadingModel::HAIR,
            Model::Eye => ShadingModel::EYE,
        });
        set(model, chosen);
        let own = match model {
            ShadingModel::Standard => "",
            ShadingModel::Skin { scatter_m } => {
                set(scatter_m, self.scatter_m);
                "skin"
            }
            ShadingModel::Hair { shift_rad, secondary } => {
                set(shift_rad, self.shift_deg.map(f32::to_radians));
                set(secondary, self.secondary);
                "hair"
            }
            ShadingModel::Eye { iris_center, iris_radius, iris_depth_m } => {
                set(iris_center, self.iris_center);
                set(iris_radius, self.iris_radius);
                set(iris_depth_m, self.iris_depth_m);
                "eye"
            }
        };
        let given = [
            ("scatter_m", "skin", self.scatter_m.is_some()),
            ("shift_deg", "hair", self.shift_deg.is_some()),
            ("secondary", "hair", self.secondary.is_some()),
            ("iris_center", "eye", self.iris_center.is_some()),
            ("iris_radius", "eye", self.iris_radius.is_some()),
            ("iris_depth_m", "eye", self.iris_depth_m.is_some()),
        ];
        match given.iter().find(|&&(_, owner, is_given)| is_given && owner != own) {
            Some((key, owner, _)) => {
                Err(format!("{key} applies only to the shading model \"{owner}\"").into())
            }
            None => Ok(()),
        }
    }
}
