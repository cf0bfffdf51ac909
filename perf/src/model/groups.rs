//! The groups that passes are reported in.

/// A pass with "shadow" in its name is in the group "shadows". Any other is in the group
/// of the first of these that its name starts with, or else in that of its first word.
const GROUPS: [(&str, &str); 9] = [
    ("gi cull", "gi"),
    ("gi lookup", "gi"),
    ("gi ", "relight"),
    ("reflection light", "relight"),
    ("reflection halve", "relight"),
    ("reflection filter", "relight"),
    ("lsao sweep", "sweep"),
    ("lsao ", "gather"),
    ("bin lamps", "shade"),
];

/// Its bound is the difference that it makes. What the frame would pay without it is the group "display".
pub(crate) const FUSED_GROUP: &str = "temporal";

pub(crate) fn group_of(pass: &str) -> &str {
    if pass.contains("shadow") {
        return "shadows";
    }
    let listed = GROUPS.iter().find(|(start, _)| pass.starts_with(start));
    listed.map_or_else(|| pass.split(' ').next().unwrap_or(pass), |listed| listed.1)
}
