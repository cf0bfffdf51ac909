//! Bakes of small scenes, held against closed forms and the path tracer.

mod accuracy;
mod cells;
mod control;
mod edits;
mod hints;
mod job;
mod leaks;
mod octree;
mod reference;
mod scenes;
mod tracing;
mod volumes;
