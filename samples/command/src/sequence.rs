//! The frames of a clip: their moments, and their files.

use crate::Result;
use crate::picture::PictureFile;

/// The moment of a frame that comes `frames_left` before the last, which is at `last_s`.
pub(crate) fn time_s(last_s: f32, frames_left: u32, fps: f32) -> f32 {
    if frames_left == 0 {
        return last_s;
    }
    // From the numbers as they were typed, and to the nanosecond, or a frame that is due on a key could miss it.
    let typed = |number: f32| number.to_string().parse().unwrap_or(f64::from(number));
    let time_s = typed(last_s) - f64::from(frames_left) / typed(fps);
    ((time_s * 1e9).round() / 1e9) as f32
}

/// A file name with `%d` or `%0Nd` in it.
pub(crate) struct Sequence {
    pattern: PictureFile,
    before: String,
    digits: usize,
    after: String,
}

impl Sequence {
    /// `None` for the name of one file. That may have a `%` in it, unless a clip `is_played`.
    pub(crate) fn find(file: &PictureFile, is_played: bool) -> Result<Option<Self>> {
        let name = file.path.file_name().unwrap_or_default().to_string_lossy();
        let Some((before, rest)) = name.split_once('%') else { return Ok(None) };
        let digits = |width: &str| match width.as_bytes() {
            [] => Some(1),
            [b'0', digit @ b'1'..=b'9'] => Some(usize::from(digit - b'0')),
            _ => None,
        };
        let found =
            rest.split_once('d').filter(|(_, after)| !after.contains('%')).and_then(|(width, after)| {
                Some(Self {
                    pattern: file.clone(),
                    before: before.into(),
                    digits: digits(width)?,
                    after: after.into(),
                })
            });
        if found.is_none() && is_played {
            return Err(format!(
                "cannot number the frames by {name}: it needs one %d, or one of %01d to %09d"
            )
            .into());
        }
        Ok(found)
    }

    pub(crate) fn file(&self, frame: u32) -> PictureFile {
        let Self { before, digits, after, .. } = self;
        let mut file = self.pattern.clone();
        file.path.set_file_name(format!("{before}{frame:0digits$}{after}"));
        file
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_frame_that_is_due_on_a_key_lands_on_it() {
        for tenths in 1..100_u32 {
            let last_s = tenths as f32 / 10.0;
            assert_eq!([0, 3 * tenths].map(|left| time_s(last_s, left, 30.0)), [last_s, 0.0]);
            assert!(tenths < 10 || time_s(last_s, 6 * (tenths - 10), 60.0) == 1.0);
        }
    }
}
