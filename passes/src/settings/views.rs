//! The debug views.

use glam::Vec3;

/// What is shown in place of the finished picture.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum DebugView {
    /// The finished picture.
    #[default]
    Final,
    /// Diffuse light, as if every surface were white.
    Lighting,
    /// The GI's diffuse light alone.
    Gi,
    /// The part of it that is bounced sunlight.
    GiSun,
    /// The part that is sky light, direct and bounced.
    GiSky,
    /// The part that comes from emissive surfaces, and from lamps after a bounce.
    GiLocal,
    /// Which level of the tree or the octree lights each surface, or which volumes, a colour each.
    GiLevels,
    /// The tree's probes as small lit balls, or the grid of the octree's probes or of the volumes' cubes.
    GiProbes,
    /// How many volumes each tile keeps. With another method it is [`Self::GiLevels`].
    GiOverdraw,
    /// What the GI gives reflections where no screen-space ray hits.
    GiSpecular,
    /// Which reflection probes serve each surface, a colour each.
    ReflectionProbes,
    /// Ambient occlusion: white is open.
    Ao,
    /// The light that the ambient occluders send.
    ScreenDiffuse,
    /// The light that reflection rays found.
    ScreenSpecular,
    /// How much of each reflection the screen's surfaces cover: white is open.
    SpecularOcclusion,
    /// MSAA samples that are lit in another pixel: red beside, green above or below, blue diagonal.
    Offsets,
    /// The exposure: green is middle grey and pink a stop above, blue and purple are 4 and 5 stops under,
    /// and yellow and red 4 and 5 over.
    FalseColor,
    /// Materials that no real surface has: red for base colour, blue for the reflectance of glass, yellow for
    /// metalness.
    Calibration,
    /// The light of the fog and the blended surfaces.
    Veil,
    /// One of three terms that sum to the finished picture: what is seen to emit, the sun and the lamps after
    /// one reflection, and the fog and the blended surfaces.
    Direct,
    /// The second term: the sky, emissive surfaces and bounced light, by the diffuse lobe.
    IndirectDiffuse,
    /// The third: the same by the specular lobes.
    IndirectSpecular,
}

impl DebugView {
    /// The views that sum to the finished picture.
    pub const TERMS: [Self; 3] = [Self::Direct, Self::IndirectDiffuse, Self::IndirectSpecular];

    /// Whether it is anti-aliased and upscaled.
    pub(crate) fn is_temporal(self) -> bool {
        self == Self::Final || Self::TERMS.contains(&self)
    }

    /// Of the sun, the sky and local light in the GI, as some views show one at a time.
    pub(crate) fn gi_term_scales(self) -> Vec3 {
        match self {
            Self::GiSun => Vec3::X,
            Self::GiSky => Vec3::Y,
            Self::GiLocal => Vec3::Z,
            _ => Vec3::ONE,
        }
    }

    /// Every view, with the name that tools show it by.
    pub const NAMED: &[(&str, Self)] = &[
        ("final", Self::Final),
        ("lighting", Self::Lighting),
        ("gi", Self::Gi),
        ("gi-sun", Self::GiSun),
        ("gi-sky", Self::GiSky),
        ("gi-local", Self::GiLocal),
        ("gi-levels", Self::GiLevels),
        ("gi-probes", Self::GiProbes),
        ("gi-overdraw", Self::GiOverdraw),
        ("gi-specular", Self::GiSpecular),
        ("reflection-probes", Self::ReflectionProbes),
        ("ao", Self::Ao),
        ("screen-diffuse", Self::ScreenDiffuse),
        ("screen-specular", Self::ScreenSpecular),
        ("specular-occlusion", Self::SpecularOcclusion),
        ("offsets", Self::Offsets),
        ("false-color", Self::FalseColor),
        ("calibration", Self::Calibration),
        ("veil", Self::Veil),
        ("direct", Self::Direct),
        ("indirect-diffuse", Self::IndirectDiffuse),
        ("indirect-specular", Self::IndirectSpecular),
    ];
}
