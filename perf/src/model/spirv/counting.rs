//! Making a shader count what waves of 64 lanes would execute, on a device with waves of any size.
//!
//! A wave runs a block in each iteration of the loops around it in which any lane does. So each lane hashes
//! its wave, the block and those iterations to a bit of one large set, and counts if it is the first to set it.

use std::collections::HashMap;

use kajo_command::Result;
use rspirv::dr::{Block, Instruction, Operand};
use rspirv::spirv::{
    BuiltIn, Capability, ExecutionMode, FunctionControl, Op, SelectionControl, StorageClass, Word,
};
use serde::{Deserialize, Serialize};

use super::editor::Editor;
use super::{MAX_BLOCKS, counted_blocks, traffic};

/// The size of the set, which all passes of a frame share.
pub(crate) const SEEN_BITS: u32 = 1 << 29;

// A stage's counters, in words. The first word of the first stage is the program's own salt for the hash.
const PIXELS: u32 = 1;
const QUAD_TWELFTHS: u32 = 2;
const FIRST_TRAFFIC: u32 = 4;
const MAX_BINDINGS: u32 = traffic::TEXTURE_SLOT;
const FIRST_BLOCK: u32 = FIRST_TRAFFIC + 2 * (MAX_BINDINGS + 1);
pub(crate) const STAGE_WORDS: usize = FIRST_BLOCK as usize + MAX_BLOCKS;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Stage {
    #[default]
    Compute,
    Vertex,
    Pixel,
}

impl Stage {
    /// Where its counters start in the program's buffer.
    pub(crate) fn first_word(self) -> usize {
        if self == Self::Pixel { STAGE_WORDS } else { 0 }
    }
}

/// What one stage of a program counted.
#[derive(Clone, Debug)]
pub(crate) struct Counters {
    /// How many waves ran each counted block, over all iterations.
    pub(crate) block_waves: Vec<f64>,
    /// For each binding, the distinct 4x4 tiles or 64-byte lines that were read, and that were written.
    pub(crate) touched: Vec<[f64; 2]>,
    pub(crate) pixels: f64,
}

impl Counters {
    /// How many bits of the set these counters stand for.
    pub(crate) fn bits_set(words: &[u32]) -> f64 {
        words[FIRST_TRAFFIC as usize..STAGE_WORDS].iter().copied().map(f64::from).sum()
    }

    /// `hidden` makes up for the keys that found their bit set by another.
    pub(crate) fn new(stage: Stage, words: &[u32], hidden: f64) -> Self {
        let count = |word: u32| (f64::from(words[word as usize]) * hidden).round();
        let waves_per_count = match stage {
            Stage::Compute => 1.0,
            // Each distinct vertex is counted, as if waves were full and never diverged.
            Stage::Vertex => 1.0 / 64.0,
            // A wave is 16 quads, and takes each branch as often as a draw's 8x8 tiles do.
            Stage::Pixel => {
                f64::from(words[QUAD_TWELFTHS as usize]) / (12.0 * 16.0 * count(FIRST_BLOCK).max(1.0))
            }
        };
        Self {
            block_waves: (FIRST_BLOCK..STAGE_WORDS as u32)
                .map(|word| count(word) * waves_per_count)
                .collect(),
            touched: (FIRST_TRAFFIC..FIRST_BLOCK)
                .step_by(2)
                .map(|word| [count(word), count(word + 1)])
                .collect(),
            pixels: words[PIXELS as usize].into(),
        }
    }
}

/// The shader, counting into the buffer at `slot`, with the set at the next one. Stores would make a pixel
/// shader run before the depth test; `may_test_early` says that its draws allow the test to stay first.
pub(crate) fn counting(
    words: &[u32],
    stage: Stage,
    slot: u32,
    may_test_early: bool,
    depth_slots: &[u32],
) -> Result<Vec<u32>> {
    if slot > MAX_BINDINGS {
        return Err(format!("it has over {MAX_BINDINGS} bindings").into());
    }
    let mut editor = Editor::new(words)?;
    let mut blocks = editor.take_blocks();
    if stage == Stage::Pixel && may_test_early {
        test_early(&mut editor, &blocks);
    }
    let (counters, seen, first) =
        (editor.word_buffer(slot), editor.word_buffer(slot + 1), stage.first_word() as u32);
    let (iterations, count_once) = (editor.private_word(), count_once(&mut editor, counters, seen));
    let void = editor.builder.type_void();
    let count = |editor: &mut Editor, word: u32, key: Word| {
        let word = editor.uint(first + word);
        editor.emit(Op::FunctionCall, void, &[count_once, word, key]);
    };

    let zero = editor.uint(0);
    let salt = editor.word_pointer(counters, zero);
    let salt = editor.emit_uint(Op::Load, &[salt]);
    let constants = (stage != Stage::Compute).then(|| integer_constants(&mut editor)).flatten();
    let draw = constants.into_iter().flatten().fold(salt, |hash, part| editor.mix(hash, part));
    let wave = wave_key(&mut editor, stage, draw, counters);
    let prologue = std::mem::take(&mut editor.pending);

    let loops = HashMap::<Word, Word>::from_iter(blocks.iter().filter_map(|block| {
        let header = block.instructions.iter().find(|header| header.class.opcode == Op::LoopMerge)?;
        Some((block.label_id()?, header.operands[0].id_ref_any()?))
    }));
    let labels = Vec::from_iter(blocks.iter().filter_map(Block::label_id));
    // `iterations` is the sum of each running loop's share: its iteration times its own odd number.
    let shares = Vec::from_iter(
        labels.iter().filter_map(|header| Some((*header, *loops.get(header)?, editor.private_word()))),
    );
    let counted = counted_blocks(&blocks)?;
    for (index, block) in blocks.iter_mut().enumerate() {
        for instruction in std::mem::take(&mut block.instructions) {
            let access = traffic::access(&mut editor, &instruction, salt, depth_slots);
            if let Some(access) = access.or_else(|| traffic::texture_access(&mut editor, &instruction, draw))
            {
                count(&mut editor, FIRST_TRAFFIC + 2 * access.slot + u32::from(access.writes), access.key);
            }
            block.instructions.extend(editor.pending.drain(..).chain([instruction]));
        }
        if index == 0 {
            editor.pending.extend(prologue.iter().cloned());
        }
        for &(_, _, share) in shares.iter().filter(|share| share.1 == labels[index]) {
            let (sum, own) =
                (editor.emit_uint(Op::Load, &[iterations]), editor.emit_uint(Op::Load, &[share]));
            let rest = editor.emit_uint(Op::ISub, &[sum, own]);
            editor.store(iterations, rest);
            editor.store(share, zero);
        }
        for &(header, _, share) in shares.iter().filter(|share| share.0 == labels[index]) {
            let step = header.wrapping_mul(0x2c1b_3c6d).rotate_left(15).wrapping_mul(0x297a_2d39) | 1;
            for variable in [iterations, share] {
                let before = editor.emit_uint(Op::Load, &[variable]);
                let after = editor.by(Op::IAdd, before, step);
                editor.store(variable, after);
            }
        }
        if let Ok(number) = counted.binary_search(&index) {
            let sum = editor.emit_uint(Op::Load, &[iterations]);
            let key = editor.emit_uint(Op::IAdd, &[wave, sum]);
            count(&mut editor, FIRST_BLOCK + number as u32, key);
        }
        editor.insert_at_start(block);
    }
    Ok(editor.finish(blocks))
}

/// Unless the shader decides its own coverage or depth.
fn test_early(editor: &mut Editor, blocks: &[Block]) {
    let module = editor.builder.module_ref();
    let has = |instructions: &[Instruction], operand: Operand| {
        instructions.iter().any(|other| other.operands.contains(&operand))
    };
    let is_decided =
        blocks.iter().flat_map(|block| &block.instructions).any(|other| other.class.opcode == Op::Kill)
            || has(&module.annotations, Operand::BuiltIn(BuiltIn::FragDepth))
            || has(&module.annotations, Operand::BuiltIn(BuiltIn::SampleMask))
            || has(&module.execution_modes, Operand::ExecutionMode(ExecutionMode::EarlyFragmentTests));
    if let Some(function) = module.functions[0].def_id().filter(|_| !is_decided) {
        editor.builder.execution_mode(function, ExecutionMode::EarlyFragmentTests, []);
    }
}

/// Adds the function `(word, key)`, which adds one to that word of `counters` if it has not seen the pair.
fn count_once(editor: &mut Editor, counters: Word, seen: Word) -> Word {
    let (uint, void) = (editor.uint_type, editor.builder.type_void());
    let [function, word, key, start, unseen, end] = [(); 6].map(|()| editor.builder.id());
    let block = |editor: &mut Editor, label, ending: Vec<(Op, Vec<Operand>)>| {
        let ending = ending.into_iter().map(|(op, operands)| Instruction::new(op, None, None, operands));
        let label = Some(Instruction::new(Op::Label, None, Some(label), Vec::new()));
        Block { label, instructions: editor.pending.drain(..).chain(ending).collect() }
    };
    let is_clear = |editor: &mut Editor, bits, bit| {
        let ids = [editor.emit_uint(Op::BitwiseAnd, &[bits, bit]), editor.uint(0)];
        editor.emit(Op::IEqual, editor.bool_type, &ids)
    };

    let hash = editor.mix(word, key);
    let (place, one, zero) = (editor.by(Op::BitwiseAnd, hash, 31), editor.uint(1), editor.uint(0));
    let bit = editor.emit_uint(Op::ShiftLeftLogical, &[one, place]);
    let index = editor.by(Op::ShiftRightLogical, hash, 32 + 5 - SEEN_BITS.ilog2());
    // Most lanes find the bit set, and a plain load costs far less than an atomic.
    let pointer = editor.word_pointer(seen, index);
    let bits = editor.emit_uint(Op::Load, &[pointer]);
    let may_be_first = is_clear(editor, bits, bit);
    let merge = vec![Operand::IdRef(end), Operand::SelectionControl(SelectionControl::DONT_FLATTEN)];
    let branch = [may_be_first, unseen, end].map(Operand::IdRef).into();
    let first_block =
        block(editor, start, vec![(Op::SelectionMerge, merge), (Op::BranchConditional, branch)]);

    let bits = editor.atomic(Op::AtomicOr, seen, index, bit);
    let is_first = is_clear(editor, bits, bit);
    let added = editor.emit_uint(Op::Select, &[is_first, one, zero]);
    editor.atomic(Op::AtomicIAdd, counters, word, added);
    let second_block = block(editor, unseen, vec![(Op::Branch, vec![Operand::IdRef(end)])]);
    let last_block = block(editor, end, vec![(Op::Return, Vec::new())]);

    let signature = editor.builder.type_function(void, [uint, uint]);
    let operands = vec![Operand::FunctionControl(FunctionControl::NONE), Operand::IdRef(signature)];
    editor.builder.module_mut().functions.push(rspirv::dr::Function {
        def: Some(Instruction::new(Op::Function, Some(void), Some(function), operands)),
        end: Some(Instruction::new(Op::FunctionEnd, None, None, Vec::new())),
        parameters: [word, key]
            .map(|id| Instruction::new(Op::FunctionParameter, Some(uint), Some(id), Vec::new()))
            .into(),
        blocks: vec![first_block, second_block, last_block],
    });
    function
}

/// A hash that the lanes of one wave share.
fn wave_key(editor: &mut Editor, stage: Stage, salt: Word, counters: Word) -> Word {
    let uint = editor.uint_type;
    let parts = match stage {
        Stage::Compute => {
            let (group, kind) = editor.built_in(BuiltIn::WorkgroupId, uint, 3);
            let lane = editor.built_in(BuiltIn::LocalInvocationIndex, uint, 1).0;
            let mut parts = Vec::from([0, 1, 2].map(|axis| editor.component(kind, group, axis)));
            parts.push(editor.by(Op::ShiftRightLogical, lane, 6));
            parts
        }
        Stage::Vertex => [BuiltIn::VertexIndex, BuiltIn::InstanceIndex]
            .map(|index| editor.built_in(index, uint, 1).0)
            .into(),
        Stage::Pixel => {
            let (position, float) = editor.built_in(BuiltIn::FragCoord, editor.float_type, 4);
            let pixel = [0, 1].map(|axis| {
                let coordinate = editor.component(float, position, axis);
                editor.emit_uint(Op::ConvertFToU, &[coordinate])
            });
            count_quads(editor, pixel, counters);
            pixel.map(|coordinate| editor.by(Op::ShiftRightLogical, coordinate, 3)).into()
        }
    };
    parts.into_iter().fold(salt, |hash, part| editor.mix(hash, part))
}

/// The push constants that are integers, by which draws are told apart.
fn integer_constants(editor: &mut Editor) -> Option<Vec<Word>> {
    let is_constants = |global: &&Instruction| {
        global.class.opcode == Op::Variable
            && global.operands[0] == Operand::StorageClass(StorageClass::PushConstant)
    };
    let variable = editor.builder.module_ref().types_global_values.iter().find(is_constants)?.clone();
    let block = editor.operand(editor.definition(variable.result_type?)?, 1)?.clone();
    let mut values = Vec::new();
    for index in 0..block.operands.len() {
        let member = editor.operand(&block, index)?;
        if let (Op::TypeInt, Some(kind)) = (member.class.opcode, member.result_id) {
            let pointer = editor.builder.type_pointer(None, StorageClass::PushConstant, kind);
            let ids = [variable.result_id?, editor.uint(index as u32)];
            let pointer = editor.emit(Op::AccessChain, pointer, &ids);
            values.push(editor.emit(Op::Load, kind, &[pointer]));
        }
    }
    Some(values)
}

/// Helper lanes cannot store, so the live lanes of a quad share its twelve twelfths between them.
fn count_quads(editor: &mut Editor, pixel: [Word; 2], counters: Word) {
    editor.require(Capability::DerivativeControl);
    let is_helper = editor.built_in(BuiltIn::HelperInvocation, editor.bool_type, 1).0;
    let [zero, one, minus_one, twelve] = [0.0, 1.0, -1.0, 12.001].map(|value| editor.float(value));
    let mut live = editor.emit_float(Op::Select, &[is_helper, zero, one]);
    for (derivative, coordinate) in [Op::DPdxFine, Op::DPdyFine].into_iter().zip(pixel) {
        let ids = [editor.by(Op::BitwiseAnd, coordinate, 1), editor.uint(0)];
        let is_first = editor.emit(Op::IEqual, editor.bool_type, &ids);
        let ids = [
            editor.emit_float(derivative, &[live]),
            editor.emit_float(Op::Select, &[is_first, one, minus_one]),
        ];
        let ids = [editor.emit_float(Op::FMul, &ids), editor.emit_float(Op::FAdd, &[live, live])];
        live = editor.emit_float(Op::FAdd, &ids);
    }
    let share = editor.emit_float(Op::FDiv, &[twelve, live]);
    let added = [editor.uint(1), editor.emit_uint(Op::ConvertFToU, &[share])];
    for (word, added) in [PIXELS, QUAD_TWELFTHS].into_iter().zip(added) {
        let word = editor.uint(Stage::Pixel.first_word() as u32 + word);
        editor.atomic(Op::AtomicIAdd, counters, word, added);
    }
}
