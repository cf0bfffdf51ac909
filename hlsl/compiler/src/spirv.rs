//! A SPIR-V module as rspirv parses it, and the edits that the compiler makes to one.

use rspirv::binary::{Assemble, Consumer, ParseAction, parse_words};
use rspirv::dr::{Instruction, ModuleHeader, Operand};
use rspirv::spirv::{BuiltIn, Decoration, ExecutionMode, Op, StorageClass};

const HEADER_WORDS: usize = 5;

/// rspirv's own `Module` would rewrite the header's generator and move line numbers out of place. This one
/// assembles to the words that it came from.
#[derive(Clone)]
pub(crate) struct Module {
    header: Vec<u32>,
    instructions: Vec<Instruction>,
}

impl Consumer for Module {
    fn initialize(&mut self) -> ParseAction {
        ParseAction::Continue
    }

    fn finalize(&mut self) -> ParseAction {
        ParseAction::Continue
    }

    fn consume_header(&mut self, _: ModuleHeader) -> ParseAction {
        ParseAction::Continue
    }

    fn consume_instruction(&mut self, instruction: Instruction) -> ParseAction {
        self.instructions.push(instruction);
        ParseAction::Continue
    }
}

fn is_source(instruction: &Instruction) -> bool {
    use Op::*;
    let ops = [Source, SourceContinued, SourceExtension, String, Line, NoLine, ModuleProcessed];
    ops.contains(&instruction.class.opcode)
}

impl Module {
    pub(crate) fn parse(words: &[u32]) -> Result<Self, String> {
        let header = words.iter().take(HEADER_WORDS).copied().collect();
        let mut module = Self { header, instructions: Vec::new() };
        parse_words(words, &mut module).map_err(|error| format!("its SPIR-V cannot be read: {error}"))?;
        Ok(module)
    }

    pub(crate) fn words(&self) -> Vec<u32> {
        let mut words = self.header.clone();
        self.instructions.iter().for_each(|instruction| instruction.assemble_into(&mut words));
        words
    }

    pub(crate) fn has_source(&self) -> bool {
        self.instructions.iter().any(is_source)
    }

    /// Drops source text and line numbers, and keeps names.
    pub(crate) fn strip_source(&mut self) {
        self.instructions.retain(|instruction| !is_source(instruction));
    }

    pub(crate) fn set_binding(&mut self, variable: u32, binding: u32) {
        let decorated = [Operand::IdRef(variable), Decoration::Binding.into()];
        for instruction in self.instructions.iter_mut().filter(|one| one.operands.starts_with(&decorated)) {
            instruction.operands[2] = Operand::LiteralBit32(binding);
        }
    }

    /// Without this, two programs may round one vertex differently, and a test for equal depth fails between them.
    pub(crate) fn make_position_invariant(&mut self) {
        let position = [Decoration::BuiltIn.into(), BuiltIn::Position.into()];
        if let Some(index) = self.instructions.iter().position(|one| one.operands.ends_with(&position)) {
            let mut invariant = self.instructions[index].clone();
            invariant.operands.truncate(invariant.operands.len() - position.len());
            invariant.operands.push(Decoration::Invariant.into());
            self.instructions.insert(index + 1, invariant);
        }
    }

    /// Whether it has quad operations in a group of several rows, where drivers differ in which threads share a quad.
    pub(crate) fn has_unportable_quads(&self) -> bool {
        let has_rows = |mode: &Instruction| {
            mode.operands[1] == ExecutionMode::LocalSize.into()
                && mode.operands[3..].iter().any(|side| *side != Operand::LiteralBit32(1))
        };
        let quad_ops = [Op::GroupNonUniformQuadSwap, Op::GroupNonUniformQuadBroadcast];
        self.all(Op::ExecutionMode).any(has_rows) && quad_ops.iter().any(|&op| self.all(op).next().is_some())
    }

    /// A copy in which storage buffers pose as uniform ones. spirv-reflect predates their storage class, and
    /// would skip them.
    pub(crate) fn for_reflection(&self) -> Vec<u32> {
        let mut copy = self.clone();
        for variable in copy.instructions.iter_mut().filter(|one| one.class.opcode == Op::Variable) {
            if variable.operands[0] == StorageClass::StorageBuffer.into() {
                variable.operands[0] = StorageClass::Uniform.into();
            }
        }
        copy.words()
    }

    pub(crate) fn all(&self, opcode: Op) -> impl Iterator<Item = &Instruction> {
        self.instructions.iter().filter(move |instruction| instruction.class.opcode == opcode)
    }

    pub(crate) fn definition(&self, id: u32) -> Option<&Instruction> {
        self.instructions.iter().find(|instruction| instruction.result_id == Some(id))
    }

    /// The remaining operands of the first such instruction that starts with `prefix`.
    pub(crate) fn after(&self, opcode: Op, prefix: &[Operand]) -> Option<&[Operand]> {
        self.all(opcode).find_map(|instruction| instruction.operands.strip_prefix(prefix))
    }
}
