//! Reflection probes with an influence and a parallax shape: those placed by hand, and one for each room.

use glam::{Vec3, Vec4};
use kajo_gi::layout::{Capture, ProbeBox};
use kajo_scene::{GiVolume, Hull, Light, PlacedProbe, Region};

use super::capture::capture;
use crate::space::grid::Grid;
use crate::space::validity::is_valid_probe;
use crate::trace::Tracer;
use crate::tuning::TUNING;
use crate::whole_scene::WholeScene;

/// In world space. Only the first six faces of each hull count.
pub(crate) struct ShapedProbe {
    position: Vec3,
    influence: Hull,
    parallax: Hull,
    volume_m3: f32,
}

impl From<&PlacedProbe> for ShapedProbe {
    fn from(probe: &PlacedProbe) -> Self {
        let faded = Region { half_size_m: probe.influence.half_size_m + probe.feather_m, ..probe.influence };
        Self {
            position: probe.position,
            influence: Hull::from_box(faded, probe.feather_m),
            parallax: Hull::from_box(probe.parallax, 1.0),
            volume_m3: probe.influence.half_size_m.element_product(),
        }
    }
}

/// The scene's own probes, and then one in the middle of each of `rooms` that has none.
pub(crate) fn of_rooms(whole: &WholeScene, rooms: &[GiVolume]) -> (Vec<Capture>, Vec<ProbeBox>) {
    let WholeScene { tracer, emitters, settings, .. } = whole;
    let placed = &tracer.scene.gi.reflection_probes;
    let of_room = |room: &GiVolume| {
        let (mut inner, mut walls) =
            (Grid::new(room, Vec3::ZERO).region(), Grid::inside_walls(&room.hulls[0], 0.0));
        inner.half_size_m += TUNING.cubes.margin_m;
        walls.faces.iter_mut().for_each(|face| face.feather_m = 1.0);
        let probe = PlacedProbe::new(inner);
        let is_served = placed.iter().any(|other| other.influence.depth_m(probe.position) > 0.0);
        let is_sound =
            room.weight(probe.position) > 0.99 && is_valid_probe(tracer, probe.position - tracer.origin, 0.5);
        (is_sound && !is_served && room.instance.is_none())
            .then(|| ShapedProbe { parallax: walls, ..ShapedProbe::from(&probe) })
    };
    let automatic =
        rooms.iter().filter_map(of_room).take(settings.reflection_probes_per_cell.min(32) as usize);
    let probes = placed.iter().map(ShapedProbe::from).chain(automatic).collect();
    bake(tracer, &emitters.lamps, probes, settings.quality, 0)
}

/// The captures are in tracer space, and are numbered from `first`. The smallest influence comes first.
pub(crate) fn bake(
    tracer: &Tracer,
    lamps: &[Light],
    mut probes: Vec<ShapedProbe>,
    quality: f32,
    first: usize,
) -> (Vec<Capture>, Vec<ProbeBox>) {
    probes.sort_by(|a, b| a.volume_m3.total_cmp(&b.volume_m3));
    let one = |(probe, index): (&ShapedProbe, usize)| {
        let planes = |hull: &Hull| {
            std::array::from_fn(|face| {
                hull.faces.get(face).map_or(Vec4::W, |face| face.weight_plane(probe.position))
            })
        };
        let shape = ProbeBox {
            influence: planes(&probe.influence),
            parallax: planes(&probe.parallax),
            capture: index as u32,
            padding: [0; 3],
        };
        (capture(tracer, lamps, probe.position - tracer.origin, quality), shape)
    };
    probes.iter().zip(first..).map(one).unzip()
}
