use glam::{Mat3, Mat4, Quat, Vec2, Vec3, Vec4};

use crate::SceneError;
use crate::error::require;

/// Parallel rays have no depth mapping that reaches infinity.
const ORTHOGRAPHIC_DEPTH_M: f32 = 1e6;

/// How a camera maps view space to the picture. The width follows from the picture's shape.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Projection {
    /// A pinhole.
    Perspective {
        /// The full vertical angle of view.
        y_fov_rad: f32,
    },
    /// Parallel rays, which start on the plane through the camera.
    Orthographic {
        /// Half the height of what the picture shows.
        half_height_m: f32,
    },
}

/// A camera. It looks along its own -Z, with Y up.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Camera {
    /// What the scene calls it.
    pub name: String,
    /// In world space.
    pub position: Vec3,
    /// Turns view space into world space.
    pub rotation: Quat,
    /// Default 60° vertically.
    pub projection: Projection,
    /// Nothing nearer is drawn. Default 0.05.
    pub near_m: f32,
}

impl Default for Camera {
    fn default() -> Self {
        Self {
            name: String::new(),
            position: Vec3::ZERO,
            rotation: Quat::IDENTITY,
            projection: Projection::Perspective { y_fov_rad: 60f32.to_radians() },
            near_m: 0.05,
        }
    }
}

impl Camera {
    /// An upright camera at `eye`, facing `target`.
    pub fn looking_at(eye: Vec3, target: Vec3) -> Self {
        let back = (eye - target).normalize_or(Vec3::Z);
        let right = Vec3::Y.cross(back).normalize_or(Vec3::X);
        let rotation = Quat::from_mat3(&Mat3::from_cols(right, back.cross(right), back));
        Self { position: eye, rotation, ..Self::default() }
    }

    /// View space to clip space for a picture `aspect` times as wide as high: Y up, reverse Z,
    /// and an infinite far plane. An orthographic one ends 1,000 km out.
    pub fn view_to_clip(&self, aspect: f32) -> Mat4 {
        let scale = self.half_extent(aspect).recip();
        let (z, w) = match self.projection {
            Projection::Perspective { .. } => (Vec4::NEG_W, Vec4::Z * self.near_m),
            Projection::Orthographic { .. } => (
                Vec4::Z / ORTHOGRAPHIC_DEPTH_M,
                Vec4::new(0.0, 0.0, 1.0 + self.near_m / ORTHOGRAPHIC_DEPTH_M, 1.0),
            ),
        };
        Mat4::from_cols(Vec4::X * scale.x, Vec4::Y * scale.y, z, w)
    }

    /// The origin and unit direction of the ray through `uv`, where (0, 0) is the top left corner.
    pub fn ray(&self, uv: Vec2, aspect: f32) -> (Vec3, Vec3) {
        let across = Vec2::new(2.0 * uv.x - 1.0, 1.0 - 2.0 * uv.y) * self.half_extent(aspect);
        match self.projection {
            Projection::Perspective { .. } => {
                (self.position, self.rotation * across.extend(-1.0).normalize())
            }
            Projection::Orthographic { .. } => {
                (self.position + self.rotation * across.extend(0.0), self.rotation * Vec3::NEG_Z)
            }
        }
    }

    pub(crate) fn scale(&mut self, factor: f32) {
        self.position *= factor;
        self.near_m *= factor;
        if let Projection::Orthographic { half_height_m } = &mut self.projection {
            *half_height_m *= factor;
        }
    }

    fn half_extent(&self, aspect: f32) -> Vec2 {
        let half_height = match self.projection {
            Projection::Perspective { y_fov_rad } => (y_fov_rad * 0.5).tan(),
            Projection::Orthographic { half_height_m } => half_height_m,
        };
        Vec2::new(aspect, 1.0) * half_height
    }

    /// Checks each value against its range.
    pub fn validate(&self) -> Result<(), SceneError> {
        require(self.position.is_finite(), || format!("the camera's position is {}", self.position))?;
        require(self.rotation.is_normalized(), || {
            format!("the camera's rotation {} is no unit quaternion", self.rotation)
        })?;
        match self.projection {
            Projection::Perspective { y_fov_rad } => require(y_fov_rad > 0.0 && y_fov_rad < 3.1, || {
                format!("the camera's angle of view is {y_fov_rad} rad")
            }),
            Projection::Orthographic { half_height_m } => {
                require((1e-9..=1e9).contains(&half_height_m), || {
                    format!("the camera's half height is {half_height_m} m")
                })
            }
        }?;
        require(self.near_m.is_finite() && self.near_m > 0.0, || {
            format!("the camera's near plane is at {} m", self.near_m)
        })
    }
}
