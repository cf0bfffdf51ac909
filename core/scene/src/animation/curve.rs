//! Key frames, and the values between them.

use glam::{Quat, Vec4};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Interpolation {
    Step,
    Linear,
    /// Each key has three values: the tangent in, the value and the tangent out.
    Cubic,
}

/// At least one key, with times that do not fall.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Curve {
    pub(crate) interpolation: Interpolation,
    pub(crate) times_s: Vec<f32>,
    /// The numbers in a value.
    pub(crate) width: usize,
    pub(crate) values: Vec<f32>,
}

impl Curve {
    /// The keys around a moment, and the share of the way between them.
    fn span(&self, time_s: f32) -> (usize, usize, f32) {
        let next = self.times_s.partition_point(|&key| key <= time_s);
        let (before, after) = (next.saturating_sub(1), next.min(self.times_s.len() - 1));
        let length_s = self.times_s[after] - self.times_s[before];
        (before, after, if length_s > 0.0 { (time_s - self.times_s[before]) / length_s } else { 0.0 })
    }

    fn value(&self, index: usize) -> &[f32] {
        &self.values[index * self.width..][..self.width]
    }

    pub(crate) fn end_s(&self) -> f32 {
        self.times_s[self.times_s.len() - 1]
    }

    /// Whether it has one value from a key to the next. A rotation's negative is the same rotation.
    fn holds(&self, key: usize, is_rotation: bool) -> bool {
        if self.interpolation == Interpolation::Cubic {
            let mut tangents = self.value(3 * key + 2).iter().chain(self.value(3 * key + 3));
            return self.value(3 * key + 1) == self.value(3 * key + 4) && tangents.all(|&slope| slope == 0.0);
        }
        let (from, to) = (self.value(key), self.value(key + 1));
        from == to || (is_rotation && from.iter().zip(to).all(|(from, to)| *from == -to))
    }

    pub(crate) fn is_constant(&self, is_rotation: bool) -> bool {
        (0..self.times_s.len() - 1).all(|key| self.holds(key, is_rotation))
    }

    /// The moment to sample for `time_s`. Between equal keys it is the first's, or rounding would make a lamp
    /// that stands still seem to move in every frame.
    pub(crate) fn steady_time_s(&self, time_s: f32, is_rotation: bool) -> f32 {
        let (before, after, _) = self.span(time_s);
        if before < after && self.holds(before, is_rotation) { self.times_s[before] } else { time_s }
    }

    /// The value of the last key that has been reached, whatever the interpolation.
    pub(crate) fn key_at(&self, time_s: f32) -> &[f32] {
        let key = self.span(time_s).0;
        self.value(if self.interpolation == Interpolation::Cubic { 3 * key + 1 } else { key })
    }

    pub(crate) fn at(&self, time_s: f32) -> Vec<f32> {
        let (before, after, t) = self.span(time_s);
        let length_s = self.times_s[after] - self.times_s[before];
        let terms = match self.interpolation {
            Interpolation::Step => vec![(before, 1.0)],
            Interpolation::Linear => vec![(before, 1.0 - t), (after, t)],
            Interpolation::Cubic => {
                let eased = t * t * (3.0 - 2.0 * t);
                vec![
                    (3 * before + 1, 1.0 - eased),
                    (3 * before + 2, length_s * t * (1.0 - t) * (1.0 - t)),
                    (3 * after, length_s * t * t * (t - 1.0)),
                    (3 * after + 1, eased),
                ]
            }
        };
        let part = |part: usize| terms.iter().map(|&(index, weight)| self.value(index)[part] * weight).sum();
        (0..self.width).map(part).collect()
    }

    pub(crate) fn rotation_at(&self, time_s: f32) -> Quat {
        let unit = |value: &[f32]| Quat::from_vec4(Vec4::from_slice(value).normalize_or(Vec4::W));
        if self.interpolation != Interpolation::Linear {
            return unit(&self.at(time_s));
        }
        let (before, after, t) = self.span(time_s);
        unit(self.value(before)).slerp(unit(self.value(after)), t).normalize()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_interpolation_gives_its_closed_form_and_holds_at_the_ends() {
        let curve = |interpolation, values: &[f32]| Curve {
            interpolation,
            times_s: vec![1.0, 3.0],
            width: 1,
            values: values.into(),
        };
        // The last holds the values and slopes of t³.
        for (curve, between) in [
            (curve(Interpolation::Step, &[1.0, 27.0]), 1.0),
            (curve(Interpolation::Linear, &[1.0, 27.0]), 7.5),
            (curve(Interpolation::Cubic, &[3.0, 1.0, 3.0, 27.0, 27.0, 27.0]), 3.375),
        ] {
            assert_eq!([0.0, 1.5, 9.0].map(|time_s| curve.at(time_s)[0]), [1.0, between, 27.0]);
        }
        let values = [Quat::IDENTITY, -Quat::from_rotation_y(2.0)].map(|turn| turn.to_array()).concat();
        let turning = Curve { width: 4, ..curve(Interpolation::Linear, &values) };
        assert!(turning.rotation_at(1.5).angle_between(Quat::from_rotation_y(0.5)) < 2e-3);
    }
}
