//! Kajo's baked lighting: structures, CPU lookup and file format.
