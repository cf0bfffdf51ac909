//! A shader's machine code: what each block issues, and which of the shader's counted blocks it came from.

use std::collections::BTreeMap;
use std::fmt::Write;

use kajo_command::Result;
use serde::Serialize;

use super::compiler::Compiled;
use super::spirv::MARKER_VALUE;

const TRANSCENDENTAL: [&str; 7] = ["v_rcp_", "v_rsq_", "v_sqrt_", "v_exp_", "v_log_", "v_sin_", "v_cos_"];
const QUARTER_RATE: [&str; 4] = ["v_mul_lo_", "v_mul_hi_", "v_mad_u64", "v_mad_i64"];
const MEMORY: [&str; 6] = ["buffer_", "tbuffer_", "image_", "global_", "flat_", "scratch_"];
const MARKER: &str = "buffer_atomic_swap";

/// Instructions, each counted once for a whole wave.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub(crate) struct Issued {
    /// All vector ALU instructions.
    pub(crate) vector: f64,
    /// Those of them that take four turns.
    pub(crate) quarter_rate: f64,
    /// Those of the quarter-rate ones that RDNA gives to a unit of their own.
    pub(crate) transcendental: f64,
    /// Texture and buffer operations.
    pub(crate) memory: f64,
    /// Words that go through the local data share.
    pub(crate) shared_words: f64,
}

impl Issued {
    pub(crate) fn add(&mut self, other: Self, times: f64) {
        self.vector += other.vector * times;
        self.quarter_rate += other.quarter_rate * times;
        self.transcendental += other.transcendental * times;
        self.memory += other.memory * times;
        self.shared_words += other.shared_words * times;
    }

    fn by_line(line: &str, is_rdna: bool) -> Self {
        let (results, rest) = line.split_once(" = ").unwrap_or(("", line));
        let (op, operands) = rest.split_once(' ').unwrap_or((rest, ""));
        let is = |kinds: &[&str]| kinds.iter().any(|kind| op.starts_with(kind));
        let vector = |count: usize| Self { vector: count as f64, ..Self::default() };
        let registers =
            |result: &str| result.trim().strip_prefix('v')?.split(':').next()?.parse::<usize>().ok();
        let written: usize = results.split(',').filter_map(registers).sum();
        match op {
            _ if is(&TRANSCENDENTAL) => Self { quarter_rate: 1.0, transcendental: 1.0, ..vector(1) },
            _ if is(&QUARTER_RATE) || (op == "v_fma_f32" && !is_rdna) => {
                Self { quarter_rate: 1.0, ..vector(1) }
            }
            _ if is(&["v_"]) => vector(1),
            _ if is(&MEMORY) => Self { memory: 1.0, ..Self::default() },
            _ if is(&["ds_"]) => {
                let words = [("64", 2.0), ("96", 3.0), ("128", 4.0)]
                    .iter()
                    .find(|wide| op.ends_with(wide.0))
                    .map_or(1.0, |wide| wide.1);
                Self {
                    shared_words: if is(&["ds_read2", "ds_write2"]) { 2.0 * words } else { words },
                    ..Self::default()
                }
            }
            // The rest stand for what they become once registers are assigned.
            "p_parallelcopy" | "p_extract" | "p_insert" => vector(written),
            "p_create_vector" if written > 0 => {
                vector(operands.split(',').filter(|one| !one.contains('%') && !one.contains("undef")).count())
            }
            "p_as_uniform" => vector(1),
            "p_reduce" | "p_inclusive_scan" | "p_exclusive_scan" => Self { shared_words: 5.0, ..vector(10) },
            // GCN 2 has no shuffle, so it reads the lanes one by one.
            _ if is(&["p_bpermute"]) => vector(3 * 64),
            _ => Self::default(),
        }
    }
}

#[derive(Debug, Default)]
struct Block {
    lines: Vec<String>,
    issued: Issued,
    markers: Vec<usize>,
}

#[derive(Debug)]
pub(crate) struct Code {
    blocks: Vec<Block>,
    /// Whether these are the instructions after registers were assigned, with all their copies.
    pub(crate) is_final: bool,
}

/// The instructions under each `BBn` label.
fn lines_by_block(listing: &str) -> BTreeMap<usize, Vec<&str>> {
    let (mut blocks, mut current) = (BTreeMap::<usize, Vec<&str>>::new(), None);
    for line in listing.lines() {
        if let Some(index) =
            line.strip_prefix("BB").and_then(|label| label.trim_end_matches(':').parse().ok())
        {
            current = Some(blocks.entry(index).or_default());
        } else if let Some(block) = current.as_mut().filter(|_| line.starts_with('\t')) {
            let line = line.split(';').next().unwrap_or(line).trim();
            let repeats =
                line.strip_prefix("(then repeated ").and_then(|rest| rest.split(' ').next()?.parse().ok());
            match repeats.zip(block.last().copied()) {
                Some((count, last)) => block.extend(std::iter::repeat_n(last, count)),
                None => block.push(line),
            }
        }
    }
    blocks
}

/// The final ones if there are any, and whether there are.
fn instructions(compiled: &Compiled) -> (bool, BTreeMap<usize, Vec<&str>>) {
    let last = lines_by_block(&compiled.assembly);
    if last.is_empty() { (false, lines_by_block(&compiled.intermediate)) } else { (true, last) }
}

fn marker_number(line: &str) -> Option<usize> {
    let offset = line.split_once(MARKER)?.1.split(' ').find_map(|word| word.strip_prefix("offset:"));
    Some(offset.map_or(Some(0), |bytes| bytes.parse().ok())? / 4)
}

impl Code {
    /// The marked shader's instructions, without the markers. The real one's blocks may be in another order.
    pub(crate) fn new(marked: &Compiled, is_rdna: bool) -> Result<Self> {
        let (is_final, mut lines) = instructions(marked);
        let marker_value = format!("{MARKER_VALUE:#x}");
        let blocks =
            Vec::from_iter(lines_by_block(&marked.intermediate).into_iter().map(|(index, marked)| {
                let mut block = Block {
                    markers: marked.into_iter().filter_map(marker_number).collect(),
                    ..Block::default()
                };
                for line in lines.remove(&index).unwrap_or_default() {
                    if !line.contains(MARKER) && !line.contains(&marker_value) {
                        block.issued.add(Issued::by_line(line, is_rdna), 1.0);
                        block.lines.push(line.to_owned());
                    }
                }
                block
            }));
        if blocks.iter().all(|block| block.markers.is_empty()) {
            return Err("this Mesa prints its code in an unknown form".into());
        }
        Ok(Self { blocks, is_final })
    }

    /// The vector instructions in all blocks together.
    pub(crate) fn length(&self) -> f64 {
        self.blocks.iter().map(|block| block.issued.vector).sum()
    }

    /// The same for a shader with no markers.
    pub(crate) fn length_of(real: &Compiled, is_rdna: bool) -> Result<f64> {
        if real.intermediate.contains(MARKER) {
            return Err("it has an atomic exchange, which the model takes for a marker".into());
        }
        Ok(instructions(real)
            .1
            .into_values()
            .flatten()
            .map(|line| Issued::by_line(line, is_rdna).vector)
            .sum())
    }

    /// How many waves run each block. The copies of an unrolled block share its count. A block with no marker
    /// is glue, which runs no more often than its neighbours.
    fn runs(&self, counted: &[f64]) -> Vec<f64> {
        let mut copies = vec![0_u32; counted.len()];
        self.blocks.iter().flat_map(|block| &block.markers).for_each(|&marker| copies[marker] += 1);
        let known = Vec::from_iter(self.blocks.iter().map(|block| {
            let marker = *block.markers.iter().min_by_key(|&&marker| copies[marker])?;
            Some(counted[marker] / f64::from(copies[marker]))
        }));
        let glue = |index: usize| {
            let neighbours =
                [known[..index].iter().rev().flatten().next(), known[index..].iter().flatten().next()];
            neighbours.into_iter().flatten().copied().reduce(f64::min).unwrap_or(0.0)
        };
        (0..known.len()).map(|index| known[index].unwrap_or_else(|| glue(index))).collect()
    }

    pub(crate) fn executed(&self, counted: &[f64]) -> Issued {
        let mut total = Issued::default();
        self.blocks.iter().zip(self.runs(counted)).for_each(|(block, runs)| total.add(block.issued, runs));
        total
    }

    /// The code, with how often an average wave runs each block.
    pub(crate) fn listing(&self, counted: &[f64]) -> String {
        let mut text = String::new();
        for (index, (block, runs)) in self.blocks.iter().zip(self.runs(counted)).enumerate() {
            let Issued { vector, quarter_rate, memory, shared_words, .. } = block.issued;
            if block.issued != Issued::default() {
                let (runs, lines) = (runs / counted[0].max(1e-9), block.lines.join("\n\t"));
                let costs = format!(
                    "{vector} vector ({quarter_rate} quarter rate), {memory} memory, {shared_words} shared"
                );
                writeln!(text, "BB{index}: runs {runs:.2} times: {costs}\n\t{lines}").ok();
            }
        }
        text
    }
}
