//! The colours that glass gives to the light along a graph's edges. The edges' weights hold the luminance.

use glam::Vec3;
use kajo_gi::layout::bins;
use kajo_gi::layout::live::{
    BakedLamp, FIRST_SKY_NODE, Live, LiveNode, LiveProbe, SURFEL_TINTS, Surfel, pack_tint, unpack_direction,
    unpack_weighted,
};
use rayon::prelude::*;

use super::shading::BINS;
use crate::trace::Tracer;

fn between(tracer: &Tracer, from: Vec3, to: Vec3) -> Vec3 {
    let (direction, length_m) = (to - from).normalize_and_length();
    tracer.tint(from, direction, length_m)
}

/// The mean over the directions in which the sun can reach a point.
fn of_sun(tracer: &Tracer, from: Vec3, open_bins: &[u32; bins::COUNT / 32]) -> Vec3 {
    let open = BINS.iter().enumerate().filter(|(index, _)| open_bins[index / 32] >> (index % 32) & 1 == 1);
    let sum: glam::Vec4 = open.map(|(_, bin)| tracer.tint(from, bin.direction, f32::MAX).extend(1.0)).sum();
    if sum.w > 0.0 { sum.truncate() / sum.w } else { Vec3::ONE }
}

fn of_link(tracer: &Tracer, live: &Live, from: Vec3, link: u32) -> Vec3 {
    match link >> 16 {
        FIRST_SKY_NODE.. => tracer.tint(from, unpack_direction(link >> 6 & 0xF_FFFF, 10), f32::MAX),
        node => between(tracer, from, live.nodes[node as usize].position),
    }
}

fn of_lamp(tracer: &Tracer, from: Vec3, lamp: &BakedLamp) -> Vec3 {
    let (away, way) = (lamp.position - from, lamp.parallel_way);
    between(tracer, from, from + if way == Vec3::ZERO { away } else { way * away.dot(way) })
}

/// For [`Live::tints`].
pub(super) fn find_tints(tracer: &Tracer, live: &Live) -> Vec<[u32; 2]> {
    if !tracer.has_tints() {
        return Vec::new();
    }
    let of_links = |probe: &LiveProbe| {
        let (from, [first, end]) = (probe.position, probe.links.map(|end| end as usize));
        live.links[first..end].iter().map(move |&link| of_link(tracer, live, from, link))
    };
    let of_surfel = |(surfel, node): (&Surfel, &LiveNode)| -> [Vec3; SURFEL_TINTS] {
        std::array::from_fn(|slot| match surfel.lamps.get(slot) {
            Some(0) => Vec3::ONE,
            Some(&lamp) => of_lamp(tracer, node.position, &live.lamps[unpack_weighted(lamp).0]),
            None => of_sun(tracer, node.position, &surfel.open_bins),
        })
    };
    let all: Vec<u32> = (live.probes.par_iter().flat_map_iter(of_links))
        .chain(live.surfels.par_iter().zip(&live.nodes).flat_map_iter(of_surfel))
        .chain(live.probes.par_iter().map(|probe| of_sun(tracer, probe.position, &probe.open_bins)))
        .map(pack_tint)
        .collect();
    (0..).zip(all).filter(|&(_, tint)| tint != pack_tint(Vec3::ONE)).map(Into::into).collect()
}
