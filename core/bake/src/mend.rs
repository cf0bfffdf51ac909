//! Models that look right only where nothing casts shadows, as the back of a triangle blocks light too.

use std::borrow::Cow;
use std::cell::LazyCell;
use std::collections::BTreeSet;
use std::fmt;
use std::sync::Arc;

use glam::Vec3;
use kajo_scene::{Instance, Light, Mesh, Scene, Sky};

use crate::trace::Tracer;
use crate::trace::enclosures::{bulb_around, could_be_sky, find_sky_dome};
use crate::tuning::TUNING;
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
    /// An unlit or emissive material wraps the scene. It now blocks no light, its instances are dynamic, and what it
    /// emits is [`Scene::sky`].
    #[non_exhaustive]
    SkyDome {
        /// An index into the scene's materials.
        material: usize,
        /// That material's name.
        name: String,
    },
    /// Lamps were each shut in a bulb. Their `shadow_near_m` now lies outside it.
    #[non_exhaustive]
    LampsInBulbs {
        /// Indices into the scene's lights.
        lights: Vec<usize>,
        /// The first one's name.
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
            Self::SkyDome { name, .. } => write!(
                out,
                "material {name:?} wraps the scene, so it is taken for a sky dome and blocks no light; \
                 blocks_light in the scene file overrules that"
            ),
            Self::LampsInBulbs { lights, name } => {
                let others = if lights.len() > 1 {
                    format!(", like {} more,", lights.len() - 1)
                } else {
                    String::new()
                };
                write!(
                    out,
                    "light {name:?}{others} is shut in what is taken for its bulb, which is set not to shadow it; \
                     shadow_near_m in the scene file overrules that"
                )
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
    let outlines = BTreeSet::from_iter(find_outlines(&all_shown(scene).rigid())?);
    repairs
        .extend(let_light_through(scene, outlines, |material, name| Repair::OutlineShell { material, name }));
    repairs.extend(open_enclosures(scene));
    Ok(repairs)
}

/// `repair` takes each material's index and name.
fn let_light_through(
    scene: &mut Scene,
    materials: BTreeSet<usize>,
    repair: fn(usize, String) -> Repair,
) -> Vec<Repair> {
    materials.iter().for_each(|&material| scene.materials[material].blocks_light = false);
    // The bake then spends no probes on them.
    let shells = scene.instances.iter_mut().filter(|instance| materials.contains(&instance.material));
    shells.for_each(|instance| instance.dynamic = true);
    materials.into_iter().map(|material| repair(material, scene.materials[material].name.clone())).collect()
}

fn open_enclosures(scene: &mut Scene) -> Vec<Repair> {
    let is_unset = |lamp: &Light| lamp.casts_shadows && lamp.shadow_near_m.is_none() && lamp.near_m == 0.0;
    let may_have_dome = scene.materials.iter().any(|material| could_be_sky(material, scene.sun.is_some()));
    let bounds = scene.bounds();
    if !bounds.center().is_finite() || !(may_have_dome || scene.lights.iter().any(is_unset)) {
        return Vec::new();
    }
    let (dome, bulbs) = {
        let shown = all_shown(scene);
        let rigid = shown.rigid();
        let tracer = Tracer::whole(&rigid, bounds.center());
        let max_m = TUNING.checks.max_bulb_m.min(TUNING.checks.max_bulb_share * bounds.size().length());
        let lamps = scene.lights.iter().enumerate().filter(|(_, lamp)| is_unset(lamp));
        let bulbs = lamps.filter_map(|(index, lamp)| Some((index, bulb_around(&tracer, lamp, max_m)?)));
        (find_sky_dome(&tracer), Vec::from_iter(bulbs))
    };
    let mut repairs = Vec::new();
    if let Some(dome) = dome {
        scene.sky = dome.sky.map(|image| Sky::Image(Arc::new(image))).or(scene.sky.take());
        repairs =
            let_light_through(scene, dome.materials, |material, name| Repair::SkyDome { material, name });
    }
    bulbs.iter().for_each(|&(index, near_m)| scene.lights[index].shadow_near_m = Some(near_m));
    repairs.extend(bulbs.first().map(|&(first, _)| Repair::LampsInBulbs {
        lights: bulbs.iter().map(|bulb| bulb.0).collect(),
        name: scene.lights[first].name.clone(),
    }));
    repairs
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
    let shells = LazyCell::new(|| {
        Vec::from_iter(scene.meshes.iter().map(|mesh| (mesh.bounds(), faces_inwards(mesh))))
    });
    let is_dark_shell = |instance: &Instance| {
        let ((bounds, is_inside_out), material) =
            (shells[instance.mesh], &scene.materials[instance.material]);
        let bounds = bounds.transformed(&instance.object_to_world);
        let cameras = scene.cameras.iter().map(|camera| camera.position);
        let mut occupants = cameras.chain(scene.lights.iter().map(|light| light.position));
        !(material.double_sided || material.unlit || material.emissive_nits != Vec3::ZERO)
            && occupants.all(|point| point != point.clamp(bounds.min, bounds.max))
            && is_inside_out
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
