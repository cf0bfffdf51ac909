//! The kajo command: view, render and bake.
fn main() {}
