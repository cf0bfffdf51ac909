//! `NAME.kajo.toml`: what an artist adds to a glTF scene. docs/scene-file.md describes it.

mod fault;
mod folder;
mod gi;
mod lights;
mod materials;
mod places;
#[cfg(test)]
mod tests;

use serde::Deserialize;
use toml::Spanned;

use super::Imported;
use crate::{CalibrationStage, Exposure, Fog, FogSettings, LightingSettings, ShadowSettings};
use fault::{Applied, Fault, each, unknown};
pub(super) use folder::Folder;

/// The newest version that this reader knows. It reads every earlier one.
const VERSION: u32 = 1;

/// Read first, so that a newer file is refused as such, and not for its first new key.
#[derive(Deserialize)]
struct Header {
    version: Option<u32>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct File {
    #[serde(rename = "version")]
    _version: u32,
    animation: Option<Spanned<String>>,
    stage: Option<CalibrationStage>,
    exposure: Option<Spanned<ExposureTable>>,
    shadows: Option<Spanned<ShadowSettings>>,
    lighting: Option<Spanned<LightingSettings>>,
    fog_grid: Option<Spanned<FogSettings>>,
    fog: Option<Spanned<Fog>>,
    sun: Option<Spanned<lights::SunTable>>,
    moon: Option<Spanned<lights::MoonTable>>,
    close_up: Option<Spanned<lights::CloseUpTable>>,
    light: Vec<Spanned<lights::LightTable>>,
    material: Vec<Spanned<materials::MaterialTable>>,
    zone: Vec<Spanned<places::ZoneTable>>,
    ev_decal: Vec<Spanned<places::EvDecalTable>>,
    fog_volume: Vec<Spanned<places::FogVolumeTable>>,
    gi_volume: Vec<Spanned<gi::VolumeTable>>,
    gi_hint: Vec<Spanned<gi::HintTable>>,
    gi_portal: Vec<Spanned<gi::PortalTable>>,
    reflection_probe: Vec<Spanned<gi::ReflectionProbeTable>>,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Mode {
    Average,
    Manual,
    Physical,
    Zones,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ExposureTable {
    mode: Option<Mode>,
    ev100: Option<f32>,
    f_stop: Option<f32>,
    shutter_s: Option<f32>,
    iso: Option<f32>,
    compensation_ev: Option<f32>,
}

/// An error names its line. Paths in the text start from `folder`.
pub(super) fn apply(text: &str, folder: &Folder, imported: &mut Imported) -> Result<(), String> {
    let read = |imported: &mut Imported| -> Result<(), Fault> {
        match toml::from_str::<Header>(text)?.version {
            Some(version) if !(1..=VERSION).contains(&version) => {
                Err(Fault::new(0, format!("its version is {version}, and this Kajo reads 1 to {VERSION}")))
            }
            _ => toml::from_str::<File>(text)?.apply(folder, imported),
        }
    };
    read(imported).map_err(|fault| fault.describe(text))
}

impl File {
    fn apply(self, folder: &Folder, imported: &mut Imported) -> Result<(), Fault> {
        each(&self.material, |table| table.apply(&mut imported.scene))?;
        self.stage.into_iter().for_each(|stage| imported.put_on_stage(stage));
        let Imported { scene, look, clip, .. } = imported;
        each(&self.exposure, |table| {
            (look.exposure, look.exposure_compensation_ev) =
                (table.exposure()?.or(look.exposure), table.compensation_ev);
            Ok(crate::error::within("compensation_ev", table.compensation_ev.unwrap_or(0.0), -20.0..=20.0)?)
        })?;
        each(&self.shadows, |table| Ok(look.shadows.insert(table.clone()).validate()?))?;
        each(&self.lighting, |table| Ok(look.lighting.insert(table.clone()).validate()?))?;
        each(&self.fog_grid, |table| Ok(look.fog.insert(table.clone()).validate()?))?;
        each(&self.animation, |name| {
            let names = || scene.animation.clips().map(|clip| clip.0);
            *clip =
                names().position(|known| known == name).ok_or_else(|| unknown("animation", name, names()))?;
            Ok(())
        })?;
        each(&self.fog, |table| Ok(scene.fog.insert(*table).validate()?))?;
        each(&self.sun, |table| table.apply(scene))?;
        each(&self.moon, |table| table.apply(scene))?;
        let mut lights = std::mem::take(&mut scene.lights);
        each(&self.light, |table| table.apply(&mut lights, scene, folder))?;
        scene.lights = lights;
        each(&self.zone, |table| table.apply(scene, &self.zone))?;
        each(&self.ev_decal, |table| table.apply(scene))?;
        each(&self.fog_volume, |table| table.apply(scene))?;
        each(&self.gi_volume, |table| table.apply(scene))?;
        each(&self.gi_hint, |table| table.apply(scene))?;
        each(&self.gi_portal, |table| table.apply(scene))?;
        each(&self.reflection_probe, |table| table.apply(scene))?;
        self.close_up.map_or(Ok(()), |table| lights::apply_close_up(&table, scene, folder))
    }
}

impl ExposureTable {
    fn exposure(&self) -> Applied<Option<Exposure>> {
        let implied = self.ev100.map(|_| Mode::Manual).or(self
            .f_stop
            .or(self.shutter_s)
            .or(self.iso)
            .map(|_| Mode::Physical));
        let exposure = match (self.mode.or(implied), self.f_stop.zip(self.shutter_s)) {
            (None, _) => return Ok(None),
            (Some(Mode::Average), _) => Exposure::Automatic,
            (Some(Mode::Zones), _) => Exposure::Zones,
            (Some(Mode::Manual), _) => Exposure::Ev100(self.ev100.ok_or("the manual mode needs an ev100")?),
            (Some(Mode::Physical), Some((f_stop, shutter_s))) => {
                Exposure::Physical { f_stop, shutter_s, iso: self.iso.unwrap_or(100.0) }
            }
            (Some(Mode::Physical), None) => {
                return Err("the physical mode needs an f_stop and a shutter_s".into());
            }
        };
        exposure.validate()?;
        Ok(Some(exposure))
    }
}
