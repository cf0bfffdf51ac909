//! The lights and the materials that the user has changed, laid over a stage's own.

use std::collections::BTreeMap;

use egui::{ComboBox, Ui};
use kajo::{SceneIds, World};
use kajo_scene::{Light, Material, Scene, SceneError};

use super::{light_panel, material_panel};
use crate::Result;

/// By their places in the scene.
#[derive(Clone, Default, PartialEq)]
pub(super) struct Edits {
    lights: BTreeMap<usize, Light>,
    materials: BTreeMap<usize, Material>,
}

impl Edits {
    /// Makes `scene`, which holds the `earlier` edits of `original`, hold these.
    pub(super) fn apply(&self, earlier: &Self, original: &Scene, scene: &mut Scene) {
        earlier.lights.keys().for_each(|&index| scene.lights[index] = original.lights[index].clone());
        for &index in earlier.materials.keys() {
            scene.materials[index] = original.materials[index].clone();
        }
        self.lights.iter().for_each(|(&index, light)| scene.lights[index] = light.clone());
        self.materials.iter().for_each(|(&index, material)| scene.materials[index] = material.clone());
    }

    /// Gives the world the materials of `scene` that differ since the `earlier` edits. It follows lights itself.
    pub(super) fn update(
        &self,
        earlier: &Self,
        scene: &Scene,
        world: &mut World,
        ids: &SceneIds,
    ) -> Result<()> {
        for index in self.materials.keys().chain(earlier.materials.keys()) {
            if self.materials.get(index) != earlier.materials.get(index) {
                let material = scene.materials[*index].map_textures(|&texture| ids.textures[texture]);
                world.set_material(ids.materials[*index], &material)?;
            }
        }
        Ok(())
    }
}

#[derive(Default)]
pub(super) struct Editor {
    pub(super) edits: Edits,
    light: usize,
    material: usize,
}

impl Editor {
    pub(super) fn lights(&mut self, ui: &mut Ui, scene: &Scene) -> Result<Option<String>> {
        let list = List { items: &scene.lights, chosen: &mut self.light, edited: &mut self.edits.lights };
        list.panel(ui, "light", |light| &light.name, light_panel::show, Light::validate)
    }

    pub(super) fn materials(&mut self, ui: &mut Ui, scene: &Scene) -> Result<Option<String>> {
        let list =
            List { items: &scene.materials, chosen: &mut self.material, edited: &mut self.edits.materials };
        list.panel(ui, "material", |material| &material.name, material_panel::show, Material::validate)
    }
}

struct List<'a, T> {
    items: &'a [T],
    chosen: &'a mut usize,
    edited: &'a mut BTreeMap<usize, T>,
}

impl<T: Clone + PartialEq> List<'_, T> {
    /// A change that `validate` refuses is not kept.
    fn panel(
        self,
        ui: &mut Ui,
        kind: &str,
        name_of: fn(&T) -> &String,
        show: fn(&mut Ui, &mut T),
        validate: fn(&T) -> std::result::Result<(), SceneError>,
    ) -> Result<Option<String>> {
        let Self { items, chosen, edited } = self;
        if items.is_empty() {
            ui.weak(format!("The scene has no {kind}s."));
            return Ok(None);
        }
        ui.horizontal(|ui| {
            let label = |index: usize| format!("{index}  {}", name_of(&items[index]));
            ComboBox::from_id_salt(kind).truncate().width(190.0).show_index(ui, chosen, items.len(), label);
            if ui.add_enabled(edited.contains_key(chosen), egui::Button::new("Reset")).clicked() {
                edited.remove(chosen);
            }
        });
        let before = edited.get(chosen).unwrap_or(&items[*chosen]);
        let mut item = before.clone();
        show(ui, &mut item);
        if item != *before {
            validate(&item)?;
            edited.insert(*chosen, item);
        }
        Ok(None)
    }
}

#[cfg(test)]
mod tests {
    use glam::Vec3;

    use super::*;

    #[test]
    fn an_edit_replaces_its_light_and_taking_it_back_restores_the_scene_s() {
        let mut original = Scene::default();
        original.lights = [1.0, 2.0].map(|cd| Light::point(Vec3::ZERO, Vec3::splat(cd))).into();
        let (mut scene, mut edits) = (original.clone(), Edits::default());
        let candelas = |scene: &Scene| Vec::from_iter(scene.lights.iter().map(|light| light.candela.x));
        edits.lights.insert(1, Light::point(Vec3::ZERO, Vec3::splat(7.0)));
        edits.apply(&Edits::default(), &original, &mut scene);
        assert_eq!(candelas(&scene), [1.0, 7.0]);
        Edits::default().apply(&edits, &original, &mut scene);
        assert_eq!(candelas(&scene), [1.0, 2.0]);
    }
}
