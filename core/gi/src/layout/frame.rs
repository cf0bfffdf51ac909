use bytemuck::{Pod, Zeroable};
use glam::{Affine3A, Mat4, Quat, Vec3, Vec4};

/// The three rows of a matrix that takes a point of the bake's space into a box's own.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
pub struct Frame([Vec4; 3]);

impl Frame {
    /// That of a box which is turned by `rotation` and stands at `origin`.
    pub fn new(rotation: Quat, origin: Vec3) -> Self {
        Affine3A::from_rotation_translation(rotation, origin).inverse().into()
    }

    /// A point, in the frame.
    pub fn local(&self, point: Vec3) -> Vec3 {
        self.0.map(|row| row.dot(point.extend(1.0))).into()
    }

    /// A direction, in the frame.
    pub fn turn(&self, direction: Vec3) -> Vec3 {
        self.0.map(|row| row.dot(direction.extend(0.0))).into()
    }

    /// The inverse of [`Self::local`].
    pub fn world(&self, local: Vec3) -> Vec3 {
        Affine3A::from(*self).inverse().transform_point3(local)
    }
}

impl From<Affine3A> for Frame {
    fn from(into_frame: Affine3A) -> Self {
        Self([0, 1, 2].map(|row| Mat4::from(into_frame).row(row)))
    }
}

impl From<Frame> for Affine3A {
    fn from(Frame([x, y, z]): Frame) -> Self {
        Self::from_mat4(Mat4::from_cols(x, y, z, Vec4::W).transpose())
    }
}
