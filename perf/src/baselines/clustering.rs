//! Clustered MSAA, beside lighting all four samples and beside a single-sample G-buffer.

use glam::{Vec2, Vec3};
use kajo_bake::RayCaster;
use kajo_command::Result;

use super::Comparison;
use super::lab::{Lab, Row, Swap, relative_error};
use crate::shaders::{KEEP_SAMPLE, WEIGHTED_RESOLVE};

const LIGHTING: &[&str] = &["gi lookup", "reflection blend", "shade"];
const SAMPLE_PLACES: [Vec2; 4] =
    [Vec2::new(0.375, 0.125), Vec2::new(0.875, 0.375), Vec2::new(0.125, 0.625), Vec2::new(0.625, 0.875)];

pub(super) fn compare(lab: &mut Lab) -> Result<Comparison> {
    let resolve = |choice| Swap { pass: "color resolve", program: &WEIGHTED_RESOLVE, choice };
    let keep = |sample: usize, matches: bool| Swap {
        pass: "cluster",
        program: &KEEP_SAMPLE,
        choice: [sample as f32, matches.into(), 0.0, 0.0],
    };
    let (mut way, shot, edges) = (lab.bare(LIGHTING), lab.still(3), edge_pixels(lab)?);

    // Four frames, each of which lights and shows one sample of every pixel.
    let mut truth = vec![Vec3::ZERO; (lab.size[0] * lab.size[1]) as usize];
    let mut all = Row { name: "all four samples lit".into(), time_ms: 0.0, bound_ms: None, error: 0.0 };
    for sample in 0..4 {
        way.swaps = vec![keep(sample, false), resolve(std::array::from_fn(|other| (other == sample).into()))];
        let (picture, time_ms) = lab.render(&way, &shot)?;
        truth.iter_mut().zip(picture).for_each(|(sum, texel)| *sum += 0.25 * texel);
        all.time_ms += time_ms;
    }
    all.bound_ms = lab.row("", &way, &shot[..1], |_| 0.0)?.bound_ms.map(|bound_ms| 4.0 * bound_ms);

    let error = |picture: &[Vec3]| relative_error(picture, &truth, edges.iter().copied());
    way.swaps = vec![resolve([0.25; 4])];
    let clustered = lab.row("clustered", &way, &shot, error)?;
    way.passes = &["cluster"];
    let cluster = lab.row("and the clustering itself", &way, &shot, error)?;
    (way.passes, way.swaps) = (LIGHTING, vec![keep(0, true), resolve([0.25; 4])]);
    let single = lab.row("one sample, nearest match", &way, &shot, error)?;
    let findings = vec![
        format!(
            "lighting is {} than lighting all four samples (goal: 3x)",
            super::speed_up(&clustered, &all)
        ),
        format!(
            "the error is {:.2} of a single-sample G-buffer's (goal: 0.5)",
            clustered.error / single.error
        ),
    ];
    let error = format!(
        "mean relative, against lighting all samples, in the {} pixels with a silhouette",
        edges.len()
    );
    Ok(Comparison { name: "clustering", error, rows: vec![clustered, cluster, all, single], findings })
}

/// Those whose samples lie more than a twentieth apart in distance: wires, leaves and other outlines.
fn edge_pixels(lab: &Lab) -> Result<Vec<usize>> {
    let (caster, size) = (RayCaster::new(&lab.open.scene)?, glam::UVec2::from(lab.size).as_vec2());
    let is_edge = |pixel: &usize| {
        let corner = Vec2::new((pixel % lab.size[0] as usize) as f32, (pixel / lab.size[0] as usize) as f32);
        let distances = glam::Vec4::from(SAMPLE_PLACES.map(|place| {
            let (origin, direction) = lab.open.camera.ray((corner + place) / size, size.x / size.y);
            caster.cast(origin, direction).map_or(1e30, |hit| hit.distance_m)
        }));
        distances.max_element() > 1.05 * distances.min_element()
    };
    Ok((0..(lab.size[0] * lab.size[1]) as usize).filter(is_edge).collect())
}
