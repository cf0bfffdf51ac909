use std::f32::consts::{PI, TAU};
use std::sync::Arc;

use glam::{Quat, Vec2, Vec3};

use crate::color::is_amount;
use crate::error::{require, within};
use crate::{LightProfile, ProjectedTexture, SceneError};

/// A light with no stated range ends where it gives this little.
const NEGLIGIBLE_LUX: f32 = 0.002;
/// Nearer than this, a light gets no brighter.
const NEAREST_M: f32 = 0.01;

/// Where a light sends its intensity.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Deserialize, serde::Serialize))]
#[non_exhaustive]
pub enum LightShape {
    /// Everywhere.
    #[default]
    Point,
    /// Into a cone, as in KHR_lights_punctual.
    Spot {
        /// The cone's axis.
        direction: Vec3,
        /// The half angle within which the light is at full strength.
        inner_rad: f32,
        /// The half angle at which it has faded out, at most π/2.
        outer_rad: f32,
    },
    /// Parallel rays from a rectangle around the light's position: a directional light in a box.
    Projector {
        /// The way the rays go.
        direction: Vec3,
        /// The rectangle's height lies as near to this as it can.
        up: Vec3,
        /// Its width and height.
        size_m: Vec2,
        /// How far inside its edges the light reaches full strength, from 0.001 to half the shorter side.
        feather_m: f32,
    },
    /// From one side of an evenly bright rectangle around the light's position.
    #[doc(alias = "area light")]
    Rectangle {
        /// The way it faces.
        direction: Vec3,
        /// Its height lies as near to this as it can.
        up: Vec3,
        /// Its width and height.
        size_m: Vec2,
    },
    /// From one side of an evenly bright disc.
    Disc {
        /// The way it faces.
        direction: Vec3,
        /// At least 0.0001.
        radius_m: f32,
    },
    /// From the side of an evenly bright cylinder, which is thin beside its distance from what it lights.
    Tube {
        /// Along its length.
        axis: Vec3,
        /// From end to end.
        length_m: f32,
        /// At least 0.0001.
        radius_m: f32,
    },
    /// From every face of an evenly bright box.
    Cuboid {
        /// From its own axes to the world's.
        rotation: Quat,
        /// Along each of those, the longest first.
        size_m: Vec3,
    },
}

/// Which zones a light lights. One that stands in no zone lights everything.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Deserialize, serde::Serialize), serde(rename_all = "lowercase"))]
#[non_exhaustive]
pub enum LightZones {
    /// All that it reaches.
    #[default]
    All,
    /// The zone that it stands in.
    Own,
    /// That zone, and those in its [`crate::Zone::sees`].
    Visible,
}

/// A point, spot, projector or area light.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Deserialize, serde::Serialize))]
#[non_exhaustive]
pub struct Light {
    /// What the scene calls it.
    pub name: String,
    /// In world space.
    pub position: Vec3,
    /// Luminous intensity times colour, which is the illuminance 1 m away. For a projector it is just that.
    /// For an area light it is its luminance times [`Self::projected_area_m2`].
    pub candela: Vec3,
    /// Where it has faded out. With none, that is where it would give 0.002 lux. A projector needs one, and
    /// so does a light whose exponent is under 2.
    pub range_m: Option<f32>,
    /// Its light falls with this power of distance, 0 to 2. Only 2, the default, keeps a point's energy.
    pub attenuation_exponent: f32,
    /// It lights nothing nearer than this, along its axis if it has one, and nothing that near blocks it.
    /// So it can stand behind a wall or inside its fitting. Default 0.
    pub near_m: f32,
    /// Default point.
    pub shape: LightShape,
    /// Default all.
    pub zones: LightZones,
    /// Whether it still lights a [`crate::CloseUp`] that replaces the scene's lights. Default false.
    pub lights_close_up: bool,
    /// Default true.
    pub casts_shadows: bool,
    /// Texels along the edge of its shadow map from near by: 256, 512 or 1024. Default 512.
    pub shadow_size: u32,
    /// Nothing nearer casts a shadow. Default none, which is `near_m`.
    pub shadow_near_m: Option<f32>,
    /// Whether a point light's shadow is drawn towards +X, -X, +Y, -Y, +Z and -Z. Default all.
    pub shadow_faces: [bool; 6],
    /// Multiplies a point or spot light's intensity, so that `candela` is its peak. Default none.
    #[cfg_attr(feature = "serde", serde(skip))]
    pub profile: Option<Arc<LightProfile>>,
    /// Turns the profile. A spot's is then turned further, until its nadir is the spot's axis. Default none.
    pub profile_rotation: Quat,
    /// Multiplies a projector's light over its rectangle, or a spot's over the square around its cone, whose half angle
    /// is then at most 80°. The picture's top is towards the projector's `up`, or +Y. Default none.
    #[cfg_attr(feature = "serde", serde(skip))]
    pub texture: Option<Arc<ProjectedTexture>>,
    /// Whether it stands in for a surface whose material [has stand-ins](crate::Material::has_stand_ins). It then makes no
    /// highlight, as reflections show that surface, and the path tracer leaves it out. Default false.
    pub is_stand_in: bool,
}

impl Light {
    /// A shadowed point light.
    pub fn point(position: Vec3, candela: Vec3) -> Self {
        Self {
            name: String::new(),
            position,
            candela,
            range_m: None,
            attenuation_exponent: 2.0,
            near_m: 0.0,
            shape: LightShape::Point,
            zones: LightZones::All,
            lights_close_up: false,
            casts_shadows: true,
            shadow_size: 512,
            shadow_near_m: None,
            shadow_faces: [true; 6],
            profile: None,
            profile_rotation: Quat::IDENTITY,
            texture: None,
            is_stand_in: false,
        }
    }

    /// A shadowed projector with a soft edge, which gives `lux` until it fades towards `range_m`.
    pub fn projector(position: Vec3, direction: Vec3, size_m: Vec2, range_m: f32, lux: Vec3) -> Self {
        let shape =
            LightShape::Projector { direction, up: Vec3::Y, size_m, feather_m: 0.05 * size_m.min_element() };
        Self { shape, range_m: Some(range_m), attenuation_exponent: 0.0, ..Self::point(position, lux) }
    }

    /// A directional light besides the [`crate::Sun`]: a projector that gives `lux` all through a sphere. `direction` is the
    /// way its rays go. One shadow map covers the sphere, so a smaller one has sharper shadows.
    pub fn directional(direction: Vec3, lux: Vec3, center: Vec3, radius_m: f32) -> Self {
        let position = center - direction.normalize_or_zero() * radius_m;
        // Its soft edge lies outside the sphere, and at four diameters its range dims the far side by 0.4%.
        let projector =
            Self::projector(position, direction, Vec2::splat(2.25 * radius_m), 8.0 * radius_m, lux);
        Self { shadow_size: 1024, ..projector }
    }

    /// Sets the intensity at which its present shape sends out this luminous power times colour.
    pub fn set_lumens(&mut self, lumens: Vec3) {
        self.candela = lumens
            / match self.shape {
                _ if self.profile.is_some() => self.profile_steradians().max(1e-9),
                LightShape::Point => 2.0 * TAU,
                LightShape::Spot { inner_rad, outer_rad, .. } => {
                    TAU * (1.0 - inner_rad.cos() + (inner_rad.cos() - outer_rad.cos()) / 3.0)
                }
                LightShape::Projector { size_m, feather_m, .. } => (size_m - feather_m).element_product(),
                LightShape::Rectangle { .. } | LightShape::Disc { .. } => PI,
                LightShape::Tube { .. } => PI * PI,
                LightShape::Cuboid { size_m, .. } => TAU * (1.0 + size_m.z / size_m.x + size_m.z / size_m.y),
            };
    }

    /// From its profile's space to the world's.
    #[doc(hidden)]
    pub fn profile_to_world(&self) -> Quat {
        let LightShape::Spot { .. } = self.shape else { return self.profile_rotation };
        Quat::from_rotation_arc(self.profile_rotation * Vec3::NEG_Y, self.axes()[2]) * self.profile_rotation
    }

    /// The integral of its profile and its cone over the sphere.
    fn profile_steradians(&self) -> f32 {
        const STEPS: [usize; 2] = [LightProfile::ROWS - 1, 72];
        let (Some(profile), (_, scale, shift)) = (&self.profile, self.cone()) else { return 0.0 };
        let ring = |row: usize| {
            let (sine, cosine) = (PI * (row as f32 + 0.5) / STEPS[0] as f32).sin_cos();
            let around =
                (0..STEPS[1]).map(|plane| Vec2::from_angle(TAU * plane as f32 / STEPS[1] as f32) * sine);
            let sum: f32 = around.map(|level| profile.share(Vec3::new(level.x, -cosine, level.y))).sum();
            sum * sine * (cosine * scale + shift).clamp(0.0, 1.0).powi(2)
        };
        (0..STEPS[0]).map(ring).sum::<f32>() * PI * TAU / (STEPS[0] * STEPS[1]) as f32
    }

    /// The distance at which it has faded out: along the axis of a projector, and else in any direction.
    #[doc(hidden)]
    pub fn fade_m(&self) -> f32 {
        let radius_m = || self.half_size_m().map_or(0.0, Vec2::length);
        self.range_m.unwrap_or_else(|| (self.candela.max_element() / NEGLIGIBLE_LUX).sqrt() + radius_m())
    }

    /// The distance from its position beyond which it lights nothing.
    pub fn reach_m(&self) -> f32 {
        match self.shape {
            LightShape::Projector { size_m, .. } => (0.5 * size_m).extend(self.fade_m()).length(),
            _ => self.fade_m(),
        }
    }

    /// Unit vectors along its width, its height and its rays. A tube's length is its width.
    #[doc(hidden)]
    pub fn axes(&self) -> [Vec3; 3] {
        let (direction, up) = match self.shape {
            LightShape::Point => (Vec3::NEG_Z, Vec3::Y),
            LightShape::Spot { direction, .. } | LightShape::Disc { direction, .. } => (direction, Vec3::Y),
            LightShape::Projector { direction, up, .. } | LightShape::Rectangle { direction, up, .. } => {
                (direction, up)
            }
            LightShape::Tube { axis, .. } => axis.normalize_or(Vec3::X).any_orthonormal_pair(),
            LightShape::Cuboid { rotation, .. } => (rotation * Vec3::NEG_Z, rotation * Vec3::Y),
        };
        let forward = direction.normalize_or(Vec3::NEG_Z);
        let right =
            forward.cross(up).normalize_or(Vec3::X.reject_from_normalized(forward).normalize_or(Vec3::Z));
        [right, right.cross(forward), forward]
    }

    /// The cone's axis, scale and offset: the intensity towards a unit vector `d` is multiplied by
    /// the square of `saturate(dot(axis, d) * scale + offset)`.
    #[doc(hidden)]
    pub fn cone(&self) -> (Vec3, f32, f32) {
        match self.shape {
            LightShape::Spot { direction, inner_rad, outer_rad } => {
                let scale = 1.0 / (inner_rad.cos() - outer_rad.cos()).max(1e-3);
                (direction.normalize_or(Vec3::NEG_Z), scale, -outer_rad.cos() * scale)
            }
            _ => (self.axes()[2], 0.0, 1.0),
        }
    }

    /// The unit vector from `point` to the light, and the distance.
    #[doc(hidden)]
    pub fn way_from(&self, point: Vec3) -> (Vec3, f32) {
        match self.shape {
            LightShape::Projector { direction, .. } => {
                let back = -direction.normalize_or(Vec3::NEG_Z);
                (back, back.dot(self.position - point))
            }
            _ => match self.area_light_at(point) {
                Some((way, distance_m, _)) => (way, distance_m),
                None => (self.position - point).normalize_and_length(),
            },
        }
    }

    /// The products of these with a point, from the light, are its place in the light's texture, from -0.5 to 0.5. A
    /// spot's are then divided by the distance along its axis.
    #[doc(hidden)]
    pub fn texture_axes(&self) -> [Vec3; 2] {
        let size = match self.shape {
            LightShape::Projector { size_m, .. } => size_m,
            LightShape::Spot { outer_rad, .. } => Vec2::splat(2.0 * outer_rad.tan().max(1e-3)),
            _ => Vec2::ONE,
        };
        let [right, up, _] = self.axes();
        [right / size.x, -up / size.y]
    }

    /// What its range and its near plane leave of an area light.
    #[doc(hidden)]
    pub fn area_window(&self, point: Vec3) -> f32 {
        let distance_m = self.position.distance(point);
        if distance_m < self.near_m { 0.0 } else { (1.0 - (distance_m / self.fade_m()).powi(4)).max(0.0) }
    }

    /// The unshadowed illuminance on a surface at `point` that faces the light, whatever its zone.
    pub fn lux_at(&self, point: Vec3) -> Vec3 {
        if let Some((.., share)) = self.area_light_at(point) {
            return self.candela * (share * self.area_window(point));
        }
        let (way, distance_m) = self.way_from(point);
        let (share, ahead_m) = match self.shape {
            LightShape::Spot { .. } => {
                let (axis, scale, shift) = self.cone();
                let cosine = -axis.dot(way);
                ((cosine * scale + shift).clamp(0.0, 1.0).powi(2), cosine * distance_m)
            }
            LightShape::Projector { size_m, feather_m, .. } => {
                let [right, up, _] = self.axes().map(|axis| axis.dot(point - self.position).abs());
                let inside = (0.5 * size_m - Vec2::new(right, up)) / feather_m;
                (inside.clamp(Vec2::ZERO, Vec2::ONE).element_product(), distance_m)
            }
            _ => (1.0, distance_m),
        };
        let window = 1.0 - (distance_m / self.fade_m()).powi(4);
        if ahead_m < self.near_m || share * window <= 0.0 || distance_m == 0.0 {
            return Vec3::ZERO;
        }
        let shaped = self
            .profile
            .as_ref()
            .map_or(1.0, |profile| profile.share(self.profile_to_world().conjugate() * -way));
        let tint = self.texture.as_ref().map_or(Vec3::ONE, |texture| {
            let spread = if matches!(self.shape, LightShape::Spot { .. }) { ahead_m } else { 1.0 };
            texture.color_at(
                Vec2::from(self.texture_axes().map(|axis| axis.dot(point - self.position))) / spread + 0.5,
            )
        });
        self.candela
            * tint
            * (shaped * share * window / distance_m.max(NEAREST_M).powf(self.attenuation_exponent))
    }

    pub(crate) fn scale(&mut self, factor: f32) {
        self.position *= factor;
        self.near_m *= factor;
        [self.range_m, self.shadow_near_m] =
            [self.range_m, self.shadow_near_m].map(|m| m.map(|m| m * factor));
        match &mut self.shape {
            LightShape::Projector { size_m, feather_m, .. } => {
                (*size_m, *feather_m) = (*size_m * factor, *feather_m * factor)
            }
            LightShape::Rectangle { size_m, .. } => *size_m *= factor,
            LightShape::Cuboid { size_m, .. } => *size_m *= factor,
            LightShape::Disc { radius_m, .. } => *radius_m *= factor,
            LightShape::Tube { length_m, radius_m, .. } => {
                (*length_m, *radius_m) = (*length_m * factor, *radius_m * factor)
            }
            LightShape::Point | LightShape::Spot { .. } => {}
        }
    }

    /// Checks each value against its range.
    pub fn validate(&self) -> Result<(), SceneError> {
        require(self.position.is_finite(), || format!("a light's position is {}", self.position))?;
        require(is_amount(self.candela), || format!("a light's intensity is {} cd", self.candela))?;
        within("a light's attenuation_exponent", self.attenuation_exponent, 0.0..=2.0)?;
        within("a light's near_m", self.near_m, 0.0..=1e6)?;
        within("a light's shadow_near_m", self.shadow_near_m.unwrap_or(0.0), 0.0..=1e6)?;
        require([256, 512, 1024].contains(&self.shadow_size), || {
            format!("a light's shadow_size is {}, not 256, 512 or 1024", self.shadow_size)
        })?;
        require(self.profile_rotation.is_normalized(), || {
            format!("a light's profile_rotation is {}", self.profile_rotation)
        })?;
        require(
            self.profile.is_none() || matches!(self.shape, LightShape::Point | LightShape::Spot { .. }),
            || "only a point or a spot light can have an ies profile".into(),
        )?;
        let projects =
            matches!(self.shape, LightShape::Projector { .. } | LightShape::Spot { outer_rad: ..=1.397, .. });
        require(self.texture.is_none() || projects, || {
            "only a projector, or a spot light with a half angle of at most 80°, can have a texture".into()
        })?;
        if let Some(half_m) = self.half_size_m() {
            require(
                half_m.is_finite() && half_m.min_element() >= 5e-5 && half_m.max_element() <= 1e6,
                || format!("an area light's size_m, length_m or radius_m makes it {} m across", 2.0 * half_m),
            )?;
            require(self.attenuation_exponent == 2.0, || {
                "an area light's attenuation_exponent must be 2".into()
            })?;
        }
        let needs_range =
            self.attenuation_exponent < 2.0 || matches!(self.shape, LightShape::Projector { .. });
        match self.range_m {
            Some(range) => {
                require(range.is_finite() && range > 0.0, || format!("a light's range_m is {range}"))?
            }
            None => require(!needs_range, || {
                "a projector, or a light with an exponent under 2, needs a range_m".into()
            })?,
        }
        let check_direction = |direction: Vec3| {
            require(direction.try_normalize().is_some(), || format!("a light's direction is {direction}"))
        };
        match self.shape {
            LightShape::Point => Ok(()),
            LightShape::Cuboid { rotation, size_m } => {
                require(rotation.is_normalized(), || format!("a cuboid light's rotation is {rotation}"))?;
                require(size_m.x >= size_m.y && size_m.y >= size_m.z && size_m.z >= 1e-4, || {
                    format!("a cuboid light's size_m is {size_m}, and must fall from X to Z")
                })
            }
            LightShape::Disc { direction, .. } | LightShape::Tube { axis: direction, .. } => {
                check_direction(direction)
            }
            LightShape::Rectangle { direction, up, .. } => {
                check_direction(direction)?;
                require(up.is_finite(), || format!("a rectangle's up is {up}"))
            }
            LightShape::Spot { direction, inner_rad, outer_rad } => {
                check_direction(direction)?;
                require(0.0 <= inner_rad && inner_rad <= outer_rad && outer_rad <= 1.571, || {
                    format!(
                        "a spot light's angles are {inner_rad} and {outer_rad} rad, not 0 <= inner <= outer <= π/2"
                    )
                })
            }
            LightShape::Projector { direction, up, size_m, feather_m } => {
                check_direction(direction)?;
                require(up.is_finite(), || format!("a projector's up is {up}"))?;
                require(size_m.is_finite() && size_m.min_element() > 0.0, || {
                    format!("a projector's size_m is {size_m}")
                })?;
                within("a projector's feather_m", feather_m, 1e-3..=0.5 * size_m.min_element())
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_shape_sends_out_the_lumens_that_it_is_given() {
        let mut spot = Light::point(Vec3::ZERO, Vec3::ONE);
        spot.shape = LightShape::Spot { direction: Vec3::Z, inner_rad: 0.3, outer_rad: 0.9 };
        let projector = Light::projector(Vec3::ZERO, Vec3::Z, Vec2::new(1.0, 1.5), 100.0, Vec3::ONE);
        let ies = b"TILT=NONE\n1 -1 1 3 2 1 2 0 0 0 1 1 9\n0 60 120\n0 180\n90 30 0 90 70 0";
        let profile = Some(Arc::new(LightProfile::from_ies(ies).unwrap()));
        let [shaped, shaped_spot] = [Light::point(Vec3::ZERO, Vec3::ONE), spot.clone()]
            .map(|light| Light { profile: profile.clone(), ..light });
        let areas = [
            LightShape::Rectangle { direction: Vec3::ONE, up: Vec3::Y, size_m: Vec2::new(0.1, 0.3) },
            LightShape::Disc { direction: Vec3::X, radius_m: 0.2 },
            LightShape::Tube { axis: Vec3::ONE, length_m: 0.8, radius_m: 0.02 },
            LightShape::Cuboid { rotation: Quat::from_rotation_x(1.0), size_m: Vec3::new(0.5, 0.2, 0.1) },
        ];
        let areas = areas.map(|shape| Light { shape, ..spot.clone() });
        let point = Light::point(Vec3::ZERO, Vec3::ONE);
        for mut light in [point, spot, projector, shaped, shaped_spot].into_iter().chain(areas) {
            light.set_lumens(Vec3::splat(1000.0));
            // Through the six faces of a cube around it.
            let through = |index: usize| {
                let [u, v] = [index % 100, index / 100 % 100].map(|step| (step as f32 + 0.5) / 50.0 - 1.0);
                let (axis, side) = (index / 20_000, [1.0, -1.0][index / 10_000 % 2]);
                let [out, across, along] = [0, 1, 2].map(|turn| Vec3::AXES[(axis + turn) % 3]);
                let point = out * side + across * u + along * v;
                light.lux_at(point).x * light.way_from(point).0.dot(out).abs() * 4e-4
            };
            let lumens: f32 = (0..60_000).map(through).sum();
            assert!((lumens - 1000.0).abs() < 10.0, "{lumens} lm from {:?}", light.shape);
        }
    }
}
