//! Reading the flags' values, as people type them.

use std::ffi::{OsStr, OsString};
use std::ops::RangeInclusive;

use clap::ValueEnum;
use clap::builder::{EnumValueParser, PossibleValue, PossibleValuesParser, TypedValueParser};
use glam::{IVec3, Vec2, Vec3};
use kajo::{DebugView, Preset, TemporalHistory};
use kajo_scene::CalibrationStage;

const LARGEST_SIDE: u32 = 8192;

/// Takes a name in any letter case, and with spaces around it.
#[derive(Clone)]
pub(super) struct Lenient<P>(P);

impl<P: TypedValueParser> TypedValueParser for Lenient<P> {
    type Value = P::Value;

    fn parse_ref(
        &self,
        command: &clap::Command,
        flag: Option<&clap::Arg>,
        value: &OsStr,
    ) -> Result<P::Value, clap::Error> {
        self.0.parse_ref(command, flag, value.to_string_lossy().trim().to_lowercase().as_ref())
    }

    fn possible_values(&self) -> Option<Box<dyn Iterator<Item = PossibleValue> + '_>> {
        self.0.possible_values()
    }
}

pub(super) fn variant<T: ValueEnum + Send + Sync + 'static>() -> Lenient<EnumValueParser<T>> {
    Lenient(EnumValueParser::new())
}

fn one_of(names: impl Into<PossibleValuesParser>) -> Lenient<PossibleValuesParser> {
    Lenient(names.into())
}

/// A shell leaves the `~` of `--flag=~/path` as it is, and that of any word in quotes.
pub(crate) fn with_home(word: OsString) -> OsString {
    let expanded = || {
        let text = word.to_str()?;
        let start = if text.starts_with("--") { text.find('=')? + 1 } else { 0 };
        let rest = text[start..]
            .strip_prefix('~')
            .filter(|rest| rest.is_empty() || rest.starts_with(std::path::is_separator))?;
        Some(OsString::from_iter([text[..start].as_ref(), dirs::home_dir()?.as_os_str(), rest.as_ref()]))
    };
    expanded().unwrap_or(word)
}

/// As `--cell` spells it.
pub(crate) fn cell_name(cell: IVec3) -> String {
    format!("{},{},{}", cell.x, cell.y, cell.z)
}

pub(super) fn temporal_history() -> impl TypedValueParser<Value = TemporalHistory> {
    one_of(["running", "four-frames"])
        .map(|name| if name == "running" { TemporalHistory::Running } else { TemporalHistory::FourFrames })
}

pub(super) fn preset() -> impl TypedValueParser<Value = Preset> {
    one_of(["low", "medium", "high"]).map(|name| match &*name {
        "low" => Preset::Low,
        "high" => Preset::High,
        _ => Preset::Medium,
    })
}

pub(super) fn debug_view() -> impl TypedValueParser<Value = DebugView> {
    one_of(DebugView::NAMED.iter().map(|named| named.0)).map(|name| {
        DebugView::NAMED.iter().find(|named| named.0 == name).map_or(DebugView::Final, |named| named.1)
    })
}

pub(crate) fn stage_name(stage: CalibrationStage) -> &'static str {
    if stage == CalibrationStage::Sky { "sky" } else { "black-room" }
}

pub(super) fn stage() -> impl TypedValueParser<Value = CalibrationStage> {
    let [room, sky] = [CalibrationStage::BlackRoom, CalibrationStage::Sky];
    one_of([room, sky].map(stage_name)).map(move |name| if name == stage_name(sky) { sky } else { room })
}

pub(super) fn place(text: &str) -> Result<Vec2, &'static str> {
    let place = point(&format!("{text},0")).ok().map(Vec3::truncate);
    place
        .filter(|place| *place == place.clamp(Vec2::ZERO, Vec2::ONE))
        .ok_or("expected two numbers from 0 to 1, such as 0.5,0.5")
}

pub(crate) fn number_in(range: RangeInclusive<f32>) -> impl Fn(&str) -> Result<f32, String> + Clone {
    move |text| {
        let number = text.trim().parse().ok().filter(|number| range.contains(number));
        number.ok_or_else(|| format!("expected a number from {} to {}", range.start(), range.end()))
    }
}

/// Parses `WxH`.
pub fn size(text: &str) -> Result<[u32; 2], String> {
    let side = |text: &str| text.trim().parse().ok().filter(|side| (1..=LARGEST_SIDE).contains(side));
    let size =
        text.split_once(['x', 'X', '×']).and_then(|(width, height)| Some([side(width)?, side(height)?]));
    size.ok_or_else(|| format!("expected WIDTHxHEIGHT, each from 1 to {LARGEST_SIDE}"))
}

pub(super) fn point(text: &str) -> Result<Vec3, &'static str> {
    let parts: Option<Vec<f32>> = text.split(',').map(|part| part.trim().parse().ok()).collect();
    let point = parts.and_then(|parts| parts.try_into().ok()).map(Vec3::from_array);
    point.filter(|point| point.is_finite()).ok_or("expected three numbers, such as 1,2.5,-3")
}

pub(super) fn cell(text: &str) -> Result<IVec3, &'static str> {
    let whole = point(text).ok().filter(|point| point.round() == *point);
    whole.map(|point| point.as_ivec3()).ok_or("expected three whole numbers, such as 0,0,-1")
}

/// sbatch would take a bare word for the script to run.
pub(super) fn option(text: &str) -> Result<String, &'static str> {
    text.starts_with('-')
        .then(|| text.to_owned())
        .ok_or("expected an option joined to its value, such as --time=30")
}

pub(super) fn direction(text: &str) -> Result<Vec3, &'static str> {
    point(text)?.try_normalize().ok_or("a direction cannot be zero")
}
