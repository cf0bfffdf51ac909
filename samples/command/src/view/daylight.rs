//! The sun and the sky, by angles or by the time of day.

use std::f32::consts::{PI, TAU};

use egui::{Key, Ui};
use glam::{Quat, Vec3};
use kajo_scene::{Sky, Sun};

use super::flight::{HeldKeys, STEEPEST_RAD};
use super::widgets::{amount, edits};
use crate::stage::{Stage, heading};

const KEY_RAD_PER_S: f32 = 0.5;
const USUAL_NOON_ELEVATION_RAD: f32 = PI / 3.0;
const RAD_PER_HOUR: f32 = TAU / 24.0;

pub(super) struct Daylight {
    /// Whether the sun's colour and strength are the clear sky's, in place of `lux` and `sky`.
    is_real: bool,
    /// Its direction always counts.
    sun: Sun,
    sky: Sky,
    day: Day,
    /// The way to the clear sky's moon, if it has one.
    moon: Option<Vec3>,
}

/// The sun's path at an equinox.
#[derive(Clone, Copy)]
struct Day {
    hour: f32,
    noon_turn_rad: f32,
    noon_elevation_rad: f32,
}

impl Day {
    /// A day on which the sun passes through `direction`.
    fn through(direction: Vec3, is_morning: bool) -> Self {
        let noon_elevation_rad = angles(direction)[1].abs().max(USUAL_NOON_ELEVATION_RAD);
        let hours = (direction.y / noon_elevation_rad.sin()).clamp(-1.0, 1.0).acos() / RAD_PER_HOUR;
        let day = Self {
            hour: 12.0 + if is_morning { -hours } else { hours },
            noon_turn_rad: 0.0,
            noon_elevation_rad,
        };
        Self { noon_turn_rad: angles(direction)[0] - angles(day.direction())[0], ..day }
    }

    fn direction(&self) -> Vec3 {
        let (past_noon, at_noon) = ((self.hour - 12.0) * RAD_PER_HOUR).sin_cos();
        let facing_z = heading(0.0, self.noon_elevation_rad) * at_noon - Vec3::X * past_noon;
        (Quat::from_rotation_y(self.noon_turn_rad) * facing_z).normalize()
    }
}

/// The turn and the elevation that [`heading`] takes.
fn angles(direction: Vec3) -> [f32; 2] {
    [direction.x.atan2(direction.z), direction.y.clamp(-1.0, 1.0).asin()]
}

impl Daylight {
    pub(super) fn new(Stage { sun, sky, .. }: &Stage) -> Self {
        let is_real = *sky == Sky::Clear && sun.lux.abs_diff_eq(Sun::daylight(sun.direction).lux, 1.0);
        let (is_real, sun, moon) = match *sky {
            Sky::Moonlit { sun, moon } => (true, Sun::daylight(sun), Some(moon)),
            _ => (is_real, *sun, None),
        };
        Self { is_real, sun, sky: sky.clone(), day: Day::through(sun.direction, false), moon }
    }

    pub(super) fn light(&self, stage: &Stage) -> (Sun, Sky) {
        if let Some(moon) = self.moon.filter(|_| self.is_real) {
            let is_own = matches!(stage.sky, Sky::Moonlit { sun, moon: own } if own == moon && sun.abs_diff_eq(self.sun.direction, 1e-6));
            let sky = Sky::Moonlit { sun: self.sun.direction, moon };
            return if is_own {
                (stage.sun, stage.sky.clone())
            } else {
                (sky.main_light().unwrap_or(self.sun), sky)
            };
        }
        // Made again, the stage's own daylight could differ in its last bit, and so miss the cache of bakes.
        match self.is_real && !(self.sun == stage.sun && stage.sky == Sky::Clear && Self::new(stage).is_real)
        {
            true => (Sun::daylight(self.sun.direction), Sky::Clear),
            false => (self.sun, self.sky.clone()),
        }
    }

    pub(super) fn steer(&mut self, keys: &HeldKeys) {
        let by = [keys.axis_s(Key::ArrowRight, Key::ArrowLeft), keys.axis_s(Key::ArrowDown, Key::ArrowUp)];
        if by != [0.0; 2] {
            let [turn, elevation] = angles(self.sun.direction);
            self.point(turn + by[0] * KEY_RAD_PER_S, elevation + by[1] * KEY_RAD_PER_S);
        }
    }

    fn point(&mut self, turn_rad: f32, elevation_rad: f32) {
        self.sun.direction = heading(turn_rad, elevation_rad.clamp(-STEEPEST_RAD, STEEPEST_RAD));
        self.day = Day::through(self.sun.direction, self.day.hour < 12.0);
    }

    pub(super) fn panel(&mut self, ui: &mut Ui) {
        let clock = |hour: f64, _| format!("{:02}:{:02}", hour as u32, (hour.fract() * 60.0) as u32);
        let hour = |text: &str| {
            let (hours, minutes) = text.split_once(':').unwrap_or((text, "0"));
            Some(hours.trim().parse::<f64>().ok()? + minutes.trim().parse::<f64>().ok()? / 60.0)
        };
        let slider = edits(&mut self.day.hour, 0.0..=24.0).custom_formatter(clock).custom_parser(hour);
        if ui.add(slider.text("time of day")).changed() {
            self.sun.direction = self.day.direction();
        }
        let [mut turn, mut elevation] = angles(self.sun.direction).map(f32::to_degrees);
        let turned = ui.add(edits(&mut turn, -179.9..=179.9).fixed_decimals(0).suffix("°").text("azimuth"));
        let raised =
            ui.add(edits(&mut elevation, -89.0..=89.0).fixed_decimals(0).suffix("°").text("elevation"));
        if turned.changed() || raised.changed() {
            self.point(turn.to_radians(), elevation.to_radians());
        }
        ui.checkbox(&mut self.is_real, "Clear sky, and its sun");
        if self.is_real {
            let mut has_moon = self.moon.is_some();
            ui.checkbox(&mut has_moon, "Moon");
            self.moon = has_moon.then(|| self.moon.unwrap_or(heading(self.day.noon_turn_rad + 1.0, 0.7)));
            if let Some(moon) = &mut self.moon {
                let [mut turn, mut elevation] = angles(*moon).map(f32::to_degrees);
                let turned = ui
                    .add(edits(&mut turn, -179.9..=179.9).fixed_decimals(0).suffix("°").text("moon azimuth"));
                let raised = ui.add(
                    edits(&mut elevation, -89.0..=89.0).fixed_decimals(0).suffix("°").text("moon elevation"),
                );
                if turned.changed() || raised.changed() {
                    *moon = heading(turn.to_radians(), elevation.to_radians());
                }
            }
        } else {
            amount(ui, &mut self.sun.lux, 2e5, "sun, lux");
            if let Sky::Uniform(nits) = &mut self.sky {
                amount(ui, nits, 2e4, "sky, cd/m²");
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_day_passes_through_the_sun_and_rises_at_six_and_sets_at_eighteen() {
        for (turn, elevation, is_morning) in [(0.3, 0.4, true), (-2.0, 1.3, false), (3.0, -0.5, false)] {
            let day = Day::through(heading(turn, elevation), is_morning);
            assert!(day.direction().abs_diff_eq(heading(turn, elevation), 1e-3), "{turn}");
            let [dawn, noon, dusk] = [6.0, 12.0, 18.0].map(|hour| Day { hour, ..day }.direction());
            assert!(dawn.y.abs() < 1e-5 && dawn.abs_diff_eq(-dusk, 1e-5) && noon.y > 0.86, "{turn}");
        }
    }
}
