//! Two rewrites of a shader that number its blocks alike. One counts how often each block runs, on any
//! device. The other leaves a marker in each, which shows where the block went in AMD's code.

mod counting;
mod editor;
mod traffic;

use kajo_command::Result;
use rspirv::dr::{Block, Instruction, Operand};
use rspirv::spirv::{Op, SelectionControl};

pub(crate) use counting::{Counters, SEEN_BITS, STAGE_WORDS, Stage, counting};
use editor::Editor;
pub(crate) use traffic::TEXTURE_SLOT;

/// A marker's number is in an instruction's 12-bit offset, in words.
const MAX_BLOCKS: usize = 1024;
/// What every marker stores, so that the instructions that load it can be told from the shader's own.
pub(crate) const MARKER_VALUE: u32 = 0x7a5e_7a5e;
/// Mesa turns a branch over this few instructions into a select.
const MAX_FLATTENED_INSTRUCTIONS: usize = 8;

/// The shader with an atomic exchange on word `n` of the buffer at `slot` in its `n`th counted block.
pub(crate) fn marked(words: &[u32], slot: u32) -> Result<Vec<u32>> {
    let mut editor = Editor::new(words)?;
    let mut blocks = editor.take_blocks();
    let (buffer, value) = (editor.word_buffer(slot), editor.uint(MARKER_VALUE));
    for (number, index) in (0..).zip(counted_blocks(&blocks)?) {
        let number = editor.uint(number);
        editor.atomic(Op::AtomicExchange, buffer, number, value);
        editor.insert_at_start(&mut blocks[index]);
    }
    Ok(editor.finish(blocks))
}

/// The indices of all blocks but those that the compiler removes or flattens, which a marker would prevent.
fn counted_blocks(blocks: &[Block]) -> Result<Vec<usize>> {
    let (mut counted, mut index) = (Vec::new(), 0);
    while index < blocks.len() {
        if index == 0 || blocks[index].instructions.len() > 1 {
            counted.push(index);
        }
        index += 1 + flattened_blocks(&blocks[index..]).unwrap_or(0);
    }
    if counted.len() > MAX_BLOCKS {
        return Err(format!("it has {} blocks, and the most is {MAX_BLOCKS}", counted.len()).into());
    }
    Ok(counted)
}

/// How many blocks lie within the selection that the first one heads, if it will be flattened.
fn flattened_blocks(blocks: &[Block]) -> Option<usize> {
    let header = blocks[0].instructions.iter().find(|header| header.class.opcode == Op::SelectionMerge)?;
    let [Operand::IdRef(merge), Operand::SelectionControl(control)] = header.operands[..] else {
        return None;
    };
    let within = &blocks[1..blocks.iter().position(|block| block.label_id() == Some(merge))?];
    let is_local = |label: &Operand| {
        let label = label.id_ref_any();
        label == Some(merge) || within.iter().any(|block| block.label_id() == label)
    };
    let weight = |instruction: &Instruction| match instruction.class.opcode {
        Op::Branch => is_local(&instruction.operands[0]).then_some(0),
        Op::Phi | Op::SelectionMerge | Op::BranchConditional | Op::AccessChain | Op::Bitcast => Some(0),
        Op::CompositeExtract | Op::CompositeConstruct | Op::CompositeInsert | Op::VectorShuffle => Some(0),
        Op::LoopMerge | Op::Switch | Op::Store | Op::Kill | Op::Return | Op::ControlBarrier => None,
        _ => ["Image", "Atomic", "Group"]
            .iter()
            .all(|kind| !instruction.class.opname.starts_with(kind))
            .then_some(1),
    };
    let total: usize = within.iter().flat_map(|block| &block.instructions).map(weight).sum::<Option<_>>()?;
    let is_small = total <= MAX_FLATTENED_INSTRUCTIONS || control.contains(SelectionControl::FLATTEN);
    (is_small && !control.contains(SelectionControl::DONT_FLATTEN)).then_some(within.len())
}
