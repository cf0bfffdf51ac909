//! The consoles, and the least time in which each can do some work.

use serde::Serialize;

use super::code::Issued;

const WAVE_LANES: f64 = 64.0;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Profile {
    pub(crate) name: &'static str,
    /// Mesa's name for a chip of its generation.
    pub(crate) chip: &'static str,
    pub(crate) is_rdna: bool,
    lanes: f64,
    clock_mhz: f64,
    texture_units: f64,
    gigabytes_per_s: f64,
    /// In a clock, as is the next.
    triangles: f64,
    /// Of one colour target. Depth alone goes four times as fast.
    pixels: f64,
}

#[rustfmt::skip]
pub(crate) const PROFILES: [Profile; 3] = [
    Profile { name: "xbox-one", chip: "bonaire", is_rdna: false, lanes: 768.0, clock_mhz: 853.0, texture_units: 48.0, gigabytes_per_s: 68.0, triangles: 2.0, pixels: 16.0 },
    Profile { name: "steam-deck", chip: "vangogh", is_rdna: true, lanes: 512.0, clock_mhz: 1600.0, texture_units: 32.0, gigabytes_per_s: 88.0, triangles: 1.0, pixels: 16.0 },
    Profile { name: "ps5", chip: "navi21", is_rdna: true, lanes: 2304.0, clock_mhz: 2230.0, texture_units: 144.0, gigabytes_per_s: 448.0, triangles: 4.0, pixels: 64.0 },
];

/// Three lower bounds, and the largest.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub(crate) struct Bounds {
    pub(crate) alu_ms: f64,
    pub(crate) memory_issue_ms: f64,
    pub(crate) bus_ms: f64,
    pub(crate) bound_ms: f64,
}

impl Bounds {
    /// Passes wait for each other, so their largest bounds add up too.
    pub(crate) fn add(&mut self, other: Self, times: f64) {
        self.alu_ms += other.alu_ms * times;
        self.memory_issue_ms += other.memory_issue_ms * times;
        self.bus_ms += other.bus_ms * times;
        self.bound_ms += other.bound_ms * times;
    }
}

impl Profile {
    pub(crate) fn bus_ms(&self, bytes: f64) -> f64 {
        bytes / (self.gigabytes_per_s * 1e6)
    }

    pub(crate) fn rasterizer_ms(&self, triangles: f64, pixels: f64, color_targets: usize) -> f64 {
        let clocks =
            (triangles / self.triangles).max(pixels * (color_targets as f64).max(0.25) / self.pixels);
        clocks / (self.clock_mhz * 1e3)
    }

    pub(crate) fn bounds(&self, issued: Issued, bytes: f64) -> Bounds {
        let ms_at = |per_clock: f64| WAVE_LANES / (per_clock * self.clock_mhz * 1e3);
        let mut turns = issued.vector + 3.0 * issued.quarter_rate;
        if self.is_rdna {
            turns = (turns - 3.0 * issued.transcendental).max(4.0 * issued.transcendental);
        }
        let alu_ms = turns * ms_at(self.lanes);
        // The local data share serves 32 lanes a clock for every 64, beside the texture units.
        let memory_issue_ms =
            (issued.memory * ms_at(self.texture_units)).max(issued.shared_words * ms_at(0.5 * self.lanes));
        let bus_ms = self.bus_ms(bytes);
        Bounds { alu_ms, memory_issue_ms, bus_ms, bound_ms: alu_ms.max(memory_issue_ms).max(bus_ms) }
    }
}
