//! The keys and the panel that work the built-in hall's door, shutters, lamps and flashlight.

use egui::{Key, Ui};

use crate::hall::Controls;

const SWING_S: f32 = 1.5;

/// A door or a shutter on its way to where it is wanted.
struct Swing {
    /// From 0, shut, to 1, open. None until it is first used.
    opening: Option<f32>,
    wanted: Option<f32>,
}

impl Swing {
    fn is_open(&self) -> bool {
        self.wanted != Some(0.0)
    }

    fn toggle(&mut self) {
        self.wanted = Some(f32::from(!self.is_open()));
    }

    /// Returns whether it has moved.
    fn advance(&mut self, step_s: f32) -> bool {
        let Some(wanted) = self.wanted.filter(|_| self.wanted != self.opening) else { return false };
        let from = self.opening.unwrap_or(1.0);
        // It slows towards the end, but still arrives.
        let step = step_s / SWING_S * (0.25 + 4.0 * (wanted - from).abs()).min(1.5);
        self.opening = Some(wanted.clamp(from - step, from + step));
        true
    }
}

pub(super) struct Switches {
    door: Swing,
    shutters: Swing,
    lamps: Option<f32>,
    flashlight: bool,
}

impl Switches {
    pub(super) fn new(Controls { door, shutters, lamps, flashlight }: Controls) -> Self {
        let [door, shutters] = [door, shutters].map(|opening| Swing { opening, wanted: opening });
        Self { door, shutters, lamps, flashlight }
    }

    pub(super) fn controls(&self) -> Controls {
        let Self { lamps, flashlight, .. } = *self;
        Controls { door: self.door.opening, shutters: self.shutters.opening, lamps, flashlight }
    }

    /// Returns whether anything has moved.
    pub(super) fn advance(&mut self, step_s: f32) -> bool {
        self.door.advance(step_s) | self.shutters.advance(step_s)
    }

    /// `is_toggled` is asked of each switch, with its key, its name and whether it is on.
    fn work(&mut self, mut is_toggled: impl FnMut(Key, &str, bool) -> bool) {
        for (swing, key, name) in
            [(&mut self.door, Key::G, "Door open"), (&mut self.shutters, Key::T, "Shutters open")]
        {
            if is_toggled(key, name, swing.is_open()) {
                swing.toggle();
            }
        }
        let are_on = self.lamps != Some(0.0);
        if is_toggled(Key::L, "Lamps", are_on) {
            self.lamps = are_on.then_some(0.0);
        }
        self.flashlight ^= is_toggled(Key::F, "Flashlight", self.flashlight);
    }

    pub(super) fn take_keys(&mut self, pressed: impl Fn(Key) -> bool) {
        self.work(|key, _, _| pressed(key));
    }

    pub(super) fn panel(&mut self, ui: &mut Ui) {
        ui.columns(2, |columns| {
            let mut sides = [0, 1].into_iter().cycle();
            self.work(|key, name, mut is_on| {
                let column = &mut columns[sides.next().unwrap_or_default()];
                column.checkbox(&mut is_on, format!("{name} ({})", key.name())).changed()
            });
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_door_swings_in_small_steps_turns_back_midway_and_comes_to_rest() {
        let mut switches = Switches::new(Controls::default());
        assert!(!switches.advance(0.1) && switches.controls() == Controls::default());
        let mut last = 1.0;
        for (steps, is_shutting) in [(20, true), (200, false), (200, true)] {
            switches.take_keys(|key| key == Key::G);
            for _ in 0..steps {
                switches.advance(1.0 / 60.0);
                let opening = switches.controls().door.unwrap();
                let change = if is_shutting { last - opening } else { opening - last };
                assert!((0.0..0.02).contains(&change), "from {last} to {opening}");
                last = opening;
            }
        }
        assert!(last == 0.0 && !switches.advance(0.1) && switches.controls().shutters.is_none());
    }
}
