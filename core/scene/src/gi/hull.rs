//! Convex shapes with soft faces, and the operations that edit them.

use glam::{Mat3, Quat, Vec3, Vec4};

use crate::error::{require, within};
use crate::{Region, SceneError};

/// A hull that reaches this far from its faces is taken to be open.
const FARTHEST_M: f32 = 1e4;
const TOLERANCE_M: f32 = 2e-3;

/// One side of a [`Hull`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Face {
    /// Any point on it, in world space.
    pub point: Vec3,
    /// A unit vector that points out of the hull.
    pub normal: Vec3,
    /// The hull's weight rises from 0 on the face to 1 this far inside, 0.001 to 1,000.
    pub feather_m: f32,
}

/// The space behind all of its faces.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[doc(alias = "convex hull")]
pub struct Hull {
    /// 4 to 48 of them, which must close it.
    pub faces: Vec<Face>,
    /// Whether it is taken away from the hulls before it. Default false: it is added to them.
    pub subtracts: bool,
}

impl Face {
    /// `normal` need not be a unit vector.
    pub fn new(point: Vec3, normal: Vec3, feather_m: f32) -> Self {
        Self { point, normal: normal.normalize_or_zero(), feather_m }
    }

    /// How far inside it a point is.
    pub fn depth_m(&self, point: Vec3) -> f32 {
        (self.point - point).dot(self.normal)
    }

    /// The plane whose value at a point less `origin` is the face's weight, before that is clamped.
    #[doc(hidden)]
    pub fn weight_plane(&self, origin: Vec3) -> Vec4 {
        (-self.normal).extend(self.depth_m(origin)) / self.feather_m
    }
}

impl Hull {
    /// The most faces in one.
    #[doc(alias = "MAX_FACES")]
    pub const MOST_FACES: usize = 48;

    /// A hull that is added.
    pub fn new(faces: Vec<Face>) -> Self {
        Self { faces, subtracts: false }
    }

    /// A box, whose faces are +X, -X, +Y, -Y, +Z and -Z of its own axes.
    pub fn from_box(region: Region, feather_m: f32) -> Self {
        let face = |side: usize| {
            let normal = region.rotation * Vec3::AXES[side / 2] * [1.0, -1.0][side % 2];
            Face::new(region.center + normal * region.half_size_m[side / 2], normal, feather_m)
        };
        Self::new((0..6).map(face).collect())
    }

    /// 0 outside, rising to 1 inside.
    pub fn weight(&self, point: Vec3) -> f32 {
        self.faces.iter().map(|face| (face.depth_m(point) / face.feather_m).clamp(0.0, 1.0)).product()
    }

    /// Where its faces meet. A corner of more than three faces comes more than once.
    pub fn corners(&self) -> Vec<Vec3> {
        let (faces, mut corners) = (&self.faces, Vec::new());
        for (first, a) in faces.iter().enumerate() {
            for (second, b) in faces.iter().enumerate().skip(first + 1) {
                for c in &faces[second + 1..] {
                    let normals = Mat3::from_cols(a.normal, b.normal, c.normal).transpose();
                    if normals.determinant().abs() > 1e-4 {
                        corners.push(
                            a.point
                                + normals.inverse() * Vec3::new(0.0, b.depth_m(a.point), c.depth_m(a.point)),
                        );
                    }
                }
            }
        }
        corners.retain(|&corner| faces.iter().all(|face| face.depth_m(corner) > -TOLERANCE_M));
        corners
    }

    /// Adds a face, and returns its index. Like each edit, it fails and changes nothing if the hull
    /// would be left open or empty.
    pub fn add_face(&mut self, face: Face) -> Result<usize, SceneError> {
        self.edit(|faces| faces.push(face)).map(|()| self.faces.len() - 1)
    }

    /// Removes a face, so that its neighbours grow to meet.
    pub fn remove_face(&mut self, index: usize) -> Result<(), SceneError> {
        self.require_face(index)?;
        self.edit(|faces| _ = faces.remove(index))
    }

    /// Moves a face outwards along its normal.
    pub fn drag_face(&mut self, index: usize, by_m: f32) -> Result<(), SceneError> {
        let face = self.require_face(index)?;
        self.edit(|faces| faces[index].point += face.normal * by_m)
    }

    /// Turns a face about a point.
    pub fn rotate_face(&mut self, index: usize, pivot: Vec3, rotation: Quat) -> Result<(), SceneError> {
        let Face { point, normal, feather_m } = self.require_face(index)?;
        self.edit(|faces| {
            faces[index] = Face::new(pivot + rotation * (point - pivot), rotation * normal, feather_m)
        })
    }

    /// Cuts it in two. It keeps what is behind `face`, and the rest is returned. The two overlap by the
    /// face's feather, and neither keeps a face that no longer touches it.
    pub fn cut(&mut self, face: Face) -> Result<Self, SceneError> {
        let facing = Face::new(face.point - face.normal * face.feather_m, -face.normal, face.feather_m);
        let [kept, rest] = [face, facing].map(|face| {
            let mut part = self.clone();
            part.add_face(face)?;
            part.drop_idle_faces();
            Ok(part)
        });
        let rest = rest?;
        *self = kept?;
        Ok(rest)
    }

    /// Removes the faces that it does not reach.
    pub fn drop_idle_faces(&mut self) {
        let corners = self.corners();
        self.faces.retain(|face| corners.iter().any(|&corner| face.depth_m(corner) < TOLERANCE_M));
    }

    fn require_face(&self, index: usize) -> Result<Face, SceneError> {
        let count = self.faces.len();
        let missing = || SceneError::Invalid(format!("a hull of {count} faces has no face {index}"));
        self.faces.get(index).copied().ok_or_else(missing)
    }

    fn edit(&mut self, change: impl FnOnce(&mut Vec<Face>)) -> Result<(), SceneError> {
        let mut edited = self.clone();
        change(&mut edited.faces);
        edited.validate().map(|()| *self = edited)
    }

    /// Checks each value against its range, and that the faces enclose some space.
    pub fn validate(&self) -> Result<(), SceneError> {
        within("the number of a hull's faces", self.faces.len(), 4..=Self::MOST_FACES)?;
        for Face { point, normal, feather_m } in &self.faces {
            require(point.is_finite(), || format!("a face's point is {point}"))?;
            require(normal.is_normalized(), || format!("a face's normal {normal} is no unit vector"))?;
            within("a face's feather_m", *feather_m, 0.001..=1000.0)?;
        }
        let center = self.faces[0].point;
        let mut fenced = Self::from_box(Region::between(center - FARTHEST_M, center + FARTHEST_M), 1.0);
        fenced.faces.splice(0..0, self.faces.iter().copied());
        let corners = fenced.corners();
        let is_near = |corner: &Vec3| (corner - center).abs().max_element() < 0.99 * FARTHEST_M;
        require(corners.iter().all(is_near), || "a hull's faces leave it open".into())?;
        let middle = corners.iter().sum::<Vec3>() / corners.len() as f32;
        require(self.faces.iter().all(|face| face.depth_m(middle) > TOLERANCE_M), || {
            "a hull's faces leave no space inside".into()
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Bounds;

    #[test]
    fn edits_move_the_corners_or_fail_and_change_nothing() {
        let mut hull = Hull::from_box(Region::between(Vec3::ZERO, Vec3::splat(2.0)), 0.1);
        let top = |hull: &Hull| Bounds::around(hull.corners()).max;
        hull.drag_face(0, 1.0).unwrap();
        hull.rotate_face(2, Vec3::Y * 2.0, Quat::from_rotation_z(1f32.atan2(3.0))).unwrap();
        assert!(top(&hull).abs_diff_eq(Vec3::new(3.0, 3.0, 2.0), 1e-4));

        let before = hull.clone();
        assert!(hull.remove_face(4).unwrap_err().to_string().contains("open"));
        assert!(hull.drag_face(0, -3.5).unwrap_err().to_string().contains("no space"));
        assert!(hull.drag_face(6, 1.0).unwrap_err().to_string().contains("no face 6"));
        assert!(hull.cut(Face::new(Vec3::X * 9.0, Vec3::X, 0.1)).is_err() && hull == before);

        let bevel =
            hull.add_face(Face::new(Vec3::new(2.0, 2.0, 0.0), Vec3::new(1.0, 1.0, 0.0), 0.1)).unwrap();
        assert_eq!((hull.corners().len(), hull.weight(Vec3::new(2.7, 2.0, 1.0))), (10, 0.0));
        hull.remove_face(bevel).unwrap();
        let rest = hull.cut(Face::new(Vec3::X * 1.5, Vec3::X, 0.4)).unwrap();
        assert_eq!([hull.faces.len(), rest.faces.len()], [6, 6]);
        for point in (2..28).map(|step| Vec3::new(0.1 * step as f32, 1.0, 1.0)) {
            assert!((hull.weight(point) + rest.weight(point) - 1.0).abs() < 1e-5, "{point}");
        }
    }
}
