//! Clustered MSAA, beside lighting all four samples and beside a single-sample G-buffer.

use glam::{Vec2, Vec3};
use kajo_bake::RayCaster;
use kajo_command::Result;

use super::Comparison;
use super::bench::{Bench, PassOverride, Row, relative_error};
use crate::shaders::{KEEP_SAMPLE, WEIGHTED_RESOLVE};

const LIGHTING: &[&str] = &["gi lookup", "reflection blend", "shade"];
const SAMPLE_PLACES: [Vec2; 4] =
    [Vec2::new(0.375, 0.125), Vec2::new(0.875, 0.375), Vec2::new(0.125, 0.625), Vec2::new(0.625, 0.875)];

pub(super) fn compare(bench: &mut Bench) -> Result<Comparison> {
    let resolve = |choice| PassOverride { pass: "color resolve", program: &WEIGHTED_RESOLVE, choice };
    let keep = |sample: usize, matches: bool| PassOverride {
        pass: "cluster",
        program: &KEEP_SAMPLE,
        choice: [sample as f32, matches.into(), 0.0, 0.0],
    };
    let (mut variant, shot, edges) = (bench.bare(LIGHTING), bench.still(3), edge_pixels(bench)?);

    // Four frames, each of which lights and shows one sample of every pixel.
    let mut truth = vec![Vec3::ZERO; (bench.size[0] * bench.size[1]) as usize];
    let mut all = Row { name: "all four samples lit".into(), time_ms: 0.0, bound_ms: None, error: 0.0 };
    for sample in 0..4 {
        variant.overrides =
            vec![keep(sample, false), resolve(std::array::from_fn(|other| (other == sample).into()))];
        let (picture, time_ms) = bench.render(&variant, &shot)?;
        truth.iter_mut().zip(picture).for_each(|(sum, texel)| *sum += 0.25 * texel);
        all.time_ms += time_ms;
    }
    all.bound_ms = bench.row("", &variant, &shot[..1], |_| 0.0)?.bound_ms.map(|bound_ms| 4.0 * bound_ms);

    let error = |picture: &[Vec3]| relative_error(picture, &truth, edges.iter().copied());
    variant.overrides = vec![resolve([0.25; 4])];
    let clustered = bench.row("clustered", &variant, &shot, error)?;
    variant.passes = &["cluster"];
    let cluster = bench.row("and the clustering itself", &variant, &shot, error)?;
    (variant.passes, variant.overrides) = (LIGHTING, vec![keep(0, true), resolve([0.25; 4])]);
    let single = bench.row("one sample, nearest match", &variant, &shot, error)?;
    let findings = vec![
        format!("lighting is {} than lighting all four samples", super::speed_up(&clustered, &all)),
        format!("the error is {:.2} of a single-sample G-buffer's", clustered.error / single.error),
    ];
    let error = format!(
        "mean relative, against lighting all samples, in the {} pixels with a silhouette",
        edges.len()
    );
    Ok(Comparison { name: "clustering", error, rows: vec![clustered, cluster, all, single], findings })
}

/// Those whose samples lie more than a twentieth apart in distance: wires, leaves and other outlines.
fn edge_pixels(bench: &Bench) -> Result<Vec<usize>> {
    let (caster, size) = (RayCaster::new(&bench.open.scene)?, glam::UVec2::from(bench.size).as_vec2());
    let is_edge = |pixel: &usize| {
        let corner =
            Vec2::new((pixel % bench.size[0] as usize) as f32, (pixel / bench.size[0] as usize) as f32);
        let distances = glam::Vec4::from(SAMPLE_PLACES.map(|place| {
            let (origin, direction) = bench.open.camera.ray((corner + place) / size, size.x / size.y);
            caster.cast(origin, direction).map_or(1e30, |hit| hit.distance_m)
        }));
        distances.max_element() > 1.05 * distances.min_element()
    };
    Ok((0..(bench.size[0] * bench.size[1]) as usize).filter(is_edge).collect())
}
