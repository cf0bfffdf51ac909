//! Kajo's ray tracer, GI baker and reference path tracer.
