//! IES LM-63, as makers write it: in any 8-bit encoding, with commas or spaces, and with anything after the last value.

const MAX_ANGLES: f32 = 10_000.0;

/// Intensities at a grid of angles, in degrees.
pub(super) struct Web {
    vertical: Vec<f32>,
    horizontal: Vec<f32>,
    /// All of the first horizontal angle's, and so on.
    candelas: Vec<f32>,
}

/// The index of the last of `angles` that is not past `angle`, and how far that is on the way to the next.
fn place(angles: &[f32], angle: f32) -> (usize, f32) {
    let index = angles.partition_point(|&other| other <= angle).saturating_sub(1);
    (
        index,
        angles.get(index + 1).map_or(0.0, |next| ((angle - angles[index]) / (next - angles[index])).max(0.0)),
    )
}

impl Web {
    pub(super) fn parse(bytes: &[u8]) -> Result<Self, String> {
        let text = String::from_utf8_lossy(bytes).to_ascii_uppercase();
        let mut lines = text.split(['\n', '\r']).map(|line| line.trim_start_matches('\u{feff}').trim());
        let tilt = lines
            .find_map(|line| line.strip_prefix("TILT")?.trim_start().strip_prefix('='))
            .ok_or("it has no TILT line")?;
        let is_gap = |letter: char| letter.is_whitespace() || letter.is_control() || letter == ',';
        let mut words = lines.flat_map(|line| line.split(is_gap)).filter(|word| !word.is_empty());
        let mut read = |count: usize, what: &str| -> Result<Vec<f32>, String> {
            let number = |_| {
                let word = words.next().ok_or_else(|| format!("it ends in its {what}"))?;
                word.parse()
                    .ok()
                    .filter(|number: &f32| number.is_finite())
                    .ok_or_else(|| format!("its {what} hold '{word:.20}'"))
            };
            (0..count).map(number).collect()
        };
        // The factors for a tilted lamp do not apply to one that hangs as it was measured.
        if tilt.trim() == "INCLUDE" {
            let pairs = read(2, "tilt data")?[1].min(MAX_ANGLES);
            read(2 * pairs as usize, "tilt data")?;
        }
        let header = read(13, "header's numbers")?;
        let (multiplier, counts, kind, ballast) = (header[2], [header[3], header[4]], header[5], header[10]);
        if kind != 1.0 {
            return Err(format!("its photometric type is {kind}, and only type C, which is 1, is read"));
        }
        if !counts.iter().all(|count| (1.0..=MAX_ANGLES).contains(count)) {
            return Err(format!("it has {} vertical and {} horizontal angles", counts[0], counts[1]));
        }
        let (vertical, mut horizontal) =
            (read(counts[0] as usize, "angles")?, read(counts[1] as usize, "angles")?);
        if !vertical.is_sorted() || !horizontal.is_sorted() {
            return Err("its angles do not rise".into());
        }
        // Some files have a zero for a ballast factor that was not measured.
        let scale = multiplier * if ballast > 0.0 { ballast } else { 1.0 };
        let mut candelas = read(vertical.len() * horizontal.len(), "candela values")?;
        candelas.iter_mut().for_each(|candela| *candela = (*candela * scale).max(0.0));
        // A whole turn may stop a step short of where it began.
        if horizontal[0] == 0.0 && (181.0..360.0).contains(&horizontal[horizontal.len() - 1]) {
            horizontal.push(360.0);
            candelas.extend_from_within(..vertical.len());
        }
        Ok(Self { vertical, horizontal, candelas })
    }

    pub(super) fn is_round(&self) -> bool {
        self.horizontal.len() == 1
    }

    /// The range of its horizontal angles tells its symmetry. Outside its vertical ones it is dark.
    pub(super) fn candela(&self, vertical: f32, horizontal: f32) -> f32 {
        if !(self.vertical[0]..=self.vertical[self.vertical.len() - 1]).contains(&vertical) {
            return 0.0;
        }
        let (first, last) = (self.horizontal[0], self.horizontal[self.horizontal.len() - 1]);
        let mut turn = (horizontal - first).rem_euclid(360.0);
        for whole in [360.0, 180.0] {
            if last - first <= 0.5 * whole {
                turn = turn.min(whole - turn);
            }
        }
        let ((plane, across), (row, down)) =
            (place(&self.horizontal, first + turn), place(&self.vertical, vertical));
        let at = |plane: usize, row: usize| {
            self.candelas[plane.min(self.horizontal.len() - 1) * self.vertical.len()
                + row.min(self.vertical.len() - 1)]
        };
        let [before, after] =
            [plane, plane + 1].map(|plane| at(plane, row) * (1.0 - down) + at(plane, row + 1) * down);
        before * (1.0 - across) + after * across
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each plane has one value at 0° and 90°.
    fn web(planes: &[(u32, u32)]) -> Web {
        let angles = String::from_iter(planes.iter().map(|(angle, _)| format!("{angle} ")));
        let values = String::from_iter(planes.iter().map(|(_, candela)| format!("{candela} {candela}\n")));
        let text = format!("TILT=NONE\n1 -1 1 2 {} 1 2 0 0 0\n1 1 9\n0 90\n{angles}\n{values}", planes.len());
        Web::parse(text.as_bytes()).unwrap()
    }

    #[test]
    fn each_symmetry_fills_the_whole_turn() {
        let around = |planes| {
            [0.0, 45.0, 135.0, 180.0, 270.0, 315.0].map(|turn| web(planes).candela(30.0, turn).round())
        };
        assert_eq!(around(&[(0, 7)]), [7.0; 6]);
        assert_eq!(around(&[(0, 10), (90, 20)]), [10.0, 15.0, 15.0, 10.0, 20.0, 15.0]);
        assert_eq!(around(&[(0, 10), (180, 50)]), [10.0, 20.0, 40.0, 50.0, 30.0, 20.0]);
        assert_eq!(around(&[(90, 10), (270, 50)]), [30.0, 20.0, 20.0, 30.0, 50.0, 40.0]);
        assert_eq!(around(&[(0, 10), (90, 20), (180, 30), (270, 50)]), [10.0, 15.0, 25.0, 30.0, 50.0, 30.0]);
        assert_eq!(web(&[(0, 7)]).candela(91.0, 0.0), 0.0);
    }

    #[test]
    fn a_makers_file_is_read_and_a_broken_one_is_refused_by_name() {
        let head = b"IESNA:LM-63-1995\r\n[LUMINAIRE] 40\xB0 TILT=none\r\ntilt = INCLUDE\r\n1\r\n2\r\n0 90\r\n1 .9\r\n";
        let numbers = "1,900,2.0,3,1,1,1,0,0,0\r\n.5 1 20\r\n0,45,\r\n90\r\n0\r\n1e2\t60 -1\r\nEND\x1a";
        let parse = |numbers: &str| Web::parse(&[head, numbers.as_bytes()].concat());
        assert_eq!(
            [0.0, 22.5, 90.0].map(|angle| parse(numbers).unwrap().candela(angle, 0.0)),
            [100.0, 80.0, 0.0]
        );
        for (right, wrong, cause) in [
            ("3,1,1", "3,1,2", "type is 2"),
            ("0,45", "50,45", "rise"),
            (" -1", "", "'END'"),
            ("3,1,1", "3e9,1,1", "angles"),
        ] {
            let error = parse(&numbers.replace(right, wrong)).err().unwrap();
            assert!(error.contains(cause), "{error}");
        }
        assert!((0..numbers.find("-1").unwrap()).all(|length| parse(&numbers[..length]).is_err()));
    }
}
