//! Work that neighbouring pixels share, beside each pixel doing its own.

use glam::Vec3;
use kajo::DebugView;
use kajo_command::Result;

use super::Comparison;
use super::bench::{Bench, PassOverride, relative_error};
use crate::shaders::PLAIN_LOOKUP;

pub(super) fn gi(bench: &mut Bench) -> Result<Comparison> {
    let (mut shared, shot) = (bench.bare(&["gi lookup"]), bench.still(3));
    shared.settings.view = DebugView::Gi;
    let mut plain = shared.clone();
    plain.overrides.push(PassOverride { pass: "gi lookup", program: &PLAIN_LOOKUP, choice: [0.0; 4] });
    let truth = bench.render(&plain, &shot)?.0;
    let error = |picture: &[Vec3]| relative_error(picture, &truth, 0..truth.len());
    let rows = vec![
        bench.row("shared walk and blend", &shared, &shot, error)?,
        bench.row("a walk for each pixel", &plain, &shot, error)?,
    ];
    let findings = vec![format!("sharing is {}", super::speed_up(&rows[0], &rows[1]))];
    Ok(Comparison {
        name: "gi",
        error: "mean relative, of the GI alone, against a walk for each pixel".into(),
        rows,
        findings,
    })
}

pub(super) fn reflections(bench: &mut Bench) -> Result<Comparison> {
    let (mut base, shot) = (bench.bare(&["ssr trace"]), bench.still(6));
    (base.settings.view, base.settings.reflections.enabled) = (DebugView::ScreenSpecular, true);
    let with = |shares: bool, steps: u32| {
        let mut variant = base.clone();
        (variant.settings.reflections.share_rays, variant.settings.reflections.steps) = (shares, steps);
        variant
    };
    let (truth, steps) = (bench.render(&with(false, 32), &shot)?.0, base.settings.reflections.steps);
    let error = |picture: &[Vec3]| {
        let sum = |texels: &mut dyn Iterator<Item = Vec3>| {
            texels.map(|texel| f64::from(texel.element_sum())).sum::<f64>()
        };
        sum(&mut picture.iter().zip(&truth).map(|(ours, truth)| (*ours - *truth).abs()))
            / sum(&mut truth.iter().copied()).max(1e-20)
    };
    let rows = vec![
        bench.row(&format!("shared rays, {steps} steps"), &with(true, steps), &shot, error)?,
        bench.row(&format!("independent rays, {steps} steps"), &with(false, steps), &shot, error)?,
        bench.row(
            &format!("independent rays, {} steps", (2 * steps).min(32)),
            &with(false, (2 * steps).min(32)),
            &shot,
            error,
        )?,
    ];
    let findings = vec![format!("sharing leaves {:.2} of the error", rows[0].error / rows[1].error)];
    let error = "a share of all reflected light, against independent rays of 32 steps".into();
    Ok(Comparison { name: "reflections", error, rows, findings })
}
