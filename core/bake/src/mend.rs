//! Models that look right only where nothing casts shadows, as the back of a triangle blocks light too.

use std::borrow::Cow;
use std::fmt;

use glam::Vec3;
use kajo_scene::{Instance, Mesh, Scene};

use crate::{BakeError, find_outlines};

/// A change that [`mend_scene`] made. Its text is a warning for the user.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Repair {
    /// Every mesh was closed and inside out, with no camera or lamp in it. Their windings and normals are reversed.
    TurnedMeshes,
    /// A material is an [outline shell](find_outlines). It now blocks no light, and its instances are dynamic.
    #[non_exhaustive]
    OutlineShell {
        /// An index into the scene's materials.
        material: usize,
        /// That material's name.
        name: String,
    },
}

impl fmt::Display for Repair {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::TurnedMeshes => out.write_str(
                "its meshes are closed and inside out, so no light could reach them; they are turned",
            ),
            Self::OutlineShell { name, .. } => {
                write!(out, "material {name:?} is an outline shell, so it is set to block no light")
            }
        }
    }
}

/// Mends what would leave a model black, as the `kajo` command does to every file that it loads. A host that
/// reads the command's bakes should do so too, before it gives the scene to the renderer.
/// A scene that is not valid is refused, and left as it is.
#[doc(alias = "repair", alias = "fix")]
pub fn mend_scene(scene: &mut Scene) -> Result<Vec<Repair>, BakeError> {
    scene.validate()?;
    let mut repairs = Vec::new();
    if is_all_inside_out(scene) {
        for mesh in &mut scene.meshes {
            mesh.indices.reverse();
            mesh.vertices.iter_mut().for_each(|vertex| vertex.normal = -vertex.normal);
        }
        repairs.push(Repair::TurnedMeshes);
    }
    for index in find_outlines(&all_shown(scene).rigid())? {
        let material = &mut scene.materials[index];
        repairs.push(Repair::OutlineShell { material: index, name: material.name.clone() });
        material.blocks_light = false;
        // The bake then spends no probes on it.
        let shells = scene.instances.iter_mut().filter(|instance| instance.material == index);
        shells.for_each(|instance| instance.dynamic = true);
    }
    Ok(repairs)
}

/// What is hidden now may be shown later.
fn all_shown(scene: &Scene) -> Cow<'_, Scene> {
    let mut shown = Cow::Borrowed(scene);
    if scene.instances.iter().any(|instance| !instance.visible) {
        shown.to_mut().instances.iter_mut().for_each(|instance| instance.visible = true);
    }
    shown
}

/// A room is inside out too, but has a camera or a light in it.
fn is_all_inside_out(scene: &Scene) -> bool {
    let is_dark_shell = |instance: &Instance| {
        let (mesh, material) = (&scene.meshes[instance.mesh], &scene.materials[instance.material]);
        let bounds = mesh.bounds().transformed(&instance.object_to_world);
        let cameras = scene.cameras.iter().map(|camera| camera.position);
        let mut occupants = cameras.chain(scene.lights.iter().map(|light| light.position));
        !(material.double_sided || material.unlit || material.emissive_nits != Vec3::ZERO)
            && occupants.all(|point| point != point.clamp(bounds.min, bounds.max))
            && faces_inwards(mesh)
    };
    !scene.cameras.is_empty() && !scene.instances.is_empty() && scene.instances.iter().all(is_dark_shell)
}

/// Whether it is closed, and encloses a negative volume that is a good part of its box.
fn faces_inwards(mesh: &Mesh) -> bool {
    let bounds = mesh.bounds();
    let (mut opening, mut area, mut volume) = (Vec3::ZERO, 0.0, 0.0);
    for corners in mesh.indices.as_chunks::<3>().0 {
        let [a, b, c] = corners.map(|index| mesh.vertices[index as usize].position - bounds.center());
        let facing = 0.5 * (b - a).cross(c - a);
        (opening, area, volume) = (opening + facing, area + facing.length(), volume + facing.dot(a) / 3.0);
    }
    opening.length() < 1e-3 * area && volume < -0.1 * bounds.size().element_product()
}

#[cfg(test)]
mod tests {
    use kajo_scene::{Bounds, CalibrationStage, Camera};

    use super::*;

    #[test]
    fn a_shell_that_is_seen_from_outside_is_turned_and_a_room_is_not() {
        let mut room = CalibrationStage::BlackRoom.around(Bounds { min: Vec3::ZERO, max: Vec3::ONE });
        room.instances.drain(..2);
        room.lights.clear();
        let mut shell = room.clone();
        assert!(mend_scene(&mut shell).unwrap().is_empty() && shell == room);

        shell.cameras = vec![Camera::looking_at(Vec3::splat(50.0), Vec3::ZERO)];
        assert_eq!(
            [(); 2].map(|()| mend_scene(&mut shell).unwrap()),
            [vec![Repair::TurnedMeshes], Vec::new()]
        );
        let rays = crate::RayCaster::new(&shell).unwrap();
        assert!(rays.cast(Vec3::Y * 50.0, Vec3::NEG_Y).unwrap().is_front);
        assert!(shell.meshes[2].vertices.iter().all(|vertex| vertex.normal.dot(vertex.position) > 0.0));

        shell.instances[0].mesh = 99;
        assert!(matches!(mend_scene(&mut shell), Err(BakeError::Scene(_))));
    }
}
