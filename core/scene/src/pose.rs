//! Skinning and morph targets: a mesh's weights, and an instance's pose.

use glam::{Affine3A, Vec3};

use crate::error::require;
use crate::{Mesh, SceneError};

/// The joints that move one vertex.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct SkinWeights {
    /// Indices into [`Pose::joints`].
    pub joints: [u16; 4],
    /// They should sum to 1.
    pub weights: [f32; 4],
}

/// What a morph target adds to one vertex at a weight of 1.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct MorphOffset {
    /// Metres.
    pub position: Vec3,
    /// Added before the normal is made a unit vector again.
    pub normal: Vec3,
    /// Likewise.
    pub tangent: Vec3,
}

/// How an instance deforms its mesh: morph targets first, then skinning. The default leaves it as it is.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
#[doc(alias = "skinning", alias = "blend shapes")]
pub struct Pose {
    /// For each joint, from the mesh's space to the instance's. With none, the skin is not applied.
    pub joints: Vec<Affine3A>,
    /// For each morph target. Those left out are 0.
    pub morph_weights: Vec<f32>,
}

impl Pose {
    /// A pose from its parts.
    pub fn new(joints: Vec<Affine3A>, morph_weights: Vec<f32>) -> Self {
        Self { joints, morph_weights }
    }

    /// Whether it has no joints and no weights.
    pub fn is_empty(&self) -> bool {
        self.joints.is_empty() && self.morph_weights.is_empty()
    }

    /// Checks that it is finite, and fits a mesh with this [`Mesh::joint_count`] and this many morph targets.
    pub fn validate(&self, joint_count: usize, target_count: usize) -> Result<(), SceneError> {
        let (joints, weights) = (self.joints.len(), self.morph_weights.len());
        require(joints == 0 || joint_count > 0, || "a pose has joints, but its mesh has no skin".into())?;
        require(joints == 0 || joints >= joint_count, || {
            format!("a pose has {joints} joints, but its mesh uses {joint_count}")
        })?;
        require(weights <= target_count, || {
            format!("a pose has {weights} morph weights, but its mesh has {target_count} targets")
        })?;
        let is_finite = self.joints.iter().all(Affine3A::is_finite)
            && self.morph_weights.iter().all(|weight| weight.is_finite());
        require(is_finite, || "a pose is not finite".into())
    }
}

impl Mesh {
    /// One more than the highest joint that its skin gives any weight.
    pub fn joint_count(&self) -> usize {
        let used = self.skin.iter().flat_map(|skin| skin.joints.into_iter().zip(skin.weights));
        used.filter(|used| used.1 != 0.0).map(|used| usize::from(used.0) + 1).max().unwrap_or(0)
    }

    /// A rigid copy in this pose, made on the CPU.
    pub fn posed(&self, pose: &Pose) -> Self {
        let mut posed = Self::new(self.name.clone(), self.vertices.clone(), self.indices.clone());
        for (index, vertex) in posed.vertices.iter_mut().enumerate() {
            let (mut position, mut normal, mut tangent) =
                (vertex.position, vertex.normal, Vec3::from_slice(&vertex.tangent));
            for (offset, &weight) in
                self.morph_targets.iter().filter_map(|target| target.get(index)).zip(&pose.morph_weights)
            {
                position += offset.position * weight;
                normal += offset.normal * weight;
                tangent += offset.tangent * weight;
            }
            if let Some(skin) = self.skin.get(index).filter(|_| !pose.joints.is_empty()) {
                let blend = |moved: &dyn Fn(&Affine3A) -> Vec3| -> Vec3 {
                    let pulls = skin.joints.into_iter().zip(skin.weights);
                    pulls
                        .filter_map(|(joint, weight)| {
                            Some(moved(pose.joints.get(usize::from(joint))?) * weight)
                        })
                        .sum()
                };
                position = blend(&|joint| joint.transform_point3(position));
                normal = blend(&|joint| joint.transform_vector3(normal));
                tangent = blend(&|joint| joint.transform_vector3(tangent));
            }
            (vertex.position, vertex.normal) = (position, normal.normalize_or_zero());
            vertex.tangent = tangent.normalize_or_zero().extend(vertex.tangent[3]).into();
        }
        posed
    }
}
