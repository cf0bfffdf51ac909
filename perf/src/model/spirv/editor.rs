//! Adding code to a SPIR-V module whose functions have all been inlined into one.

use std::collections::HashMap;

use kajo_command::Result;
use rspirv::binary::Assemble;
use rspirv::dr::{Block, Builder, Instruction, Operand};
use rspirv::spirv::{BuiltIn, Capability, Decoration, Op, Scope, StorageClass, Word};

pub(super) struct Editor {
    pub(super) builder: Builder,
    /// Of the original module.
    definitions: HashMap<Word, Instruction>,
    constants: HashMap<(Word, u32), Word>,
    /// Emitted, and not yet placed in a block.
    pub(super) pending: Vec<Instruction>,
    pub(super) uint_type: Word,
    pub(super) float_type: Word,
    pub(super) bool_type: Word,
}

impl Editor {
    pub(super) fn new(words: &[u32]) -> Result<Self> {
        let module = rspirv::dr::load_words(words).map_err(|error| format!("its SPIR-V is bad: {error}"))?;
        if module.functions.len() != 1 || module.entry_points.len() != 1 {
            return Err("its functions are not all inlined".into());
        }
        let defined = |instruction: &Instruction| Some((instruction.result_id?, instruction.clone()));
        let definitions = module.all_inst_iter().filter_map(defined).collect();
        let mut builder = Builder::new_from_module(module);
        let (uint_type, float_type, bool_type) =
            (builder.type_int(32, 0), builder.type_float(32, None), builder.type_bool());
        Ok(Self {
            builder,
            definitions,
            constants: HashMap::new(),
            pending: Vec::new(),
            uint_type,
            float_type,
            bool_type,
        })
    }

    pub(super) fn take_blocks(&mut self) -> Vec<Block> {
        std::mem::take(&mut self.builder.module_mut().functions[0].blocks)
    }

    pub(super) fn finish(mut self, blocks: Vec<Block>) -> Vec<u32> {
        self.builder.module_mut().functions[0].blocks = blocks;
        self.builder.module().assemble()
    }

    /// Places the pending code after the instructions that must come first.
    pub(super) fn insert_at_start(&mut self, block: &mut Block) {
        let is_first = |other: &&Instruction| matches!(other.class.opcode, Op::Phi | Op::Variable | Op::Line);
        let start = block.instructions.iter().take_while(is_first).count();
        block.instructions.splice(start..start, self.pending.drain(..));
    }

    pub(super) fn definition(&self, id: Word) -> Option<&Instruction> {
        self.definitions.get(&id)
    }

    /// The definition of an instruction's operand.
    pub(super) fn operand(&self, instruction: &Instruction, index: usize) -> Option<&Instruction> {
        self.definition(instruction.operands.get(index)?.id_ref_any()?)
    }

    /// The operands after a decoration's name.
    pub(super) fn decoration(&self, id: Word, wanted: Decoration) -> Option<&Operand> {
        self.builder.module_ref().annotations.iter().find_map(|annotation| match &annotation.operands[..] {
            [Operand::IdRef(target), Operand::Decoration(found), value]
                if (*target, *found) == (id, wanted) =>
            {
                Some(value)
            }
            _ => None,
        })
    }

    pub(super) fn require(&mut self, capability: Capability) {
        let declared = &self.builder.module_ref().capabilities;
        if declared.iter().all(|other| other.operands[0] != Operand::Capability(capability)) {
            self.builder.capability(capability);
        }
    }

    pub(super) fn uint(&mut self, value: u32) -> Word {
        self.constant(self.uint_type, value)
    }

    pub(super) fn float(&mut self, value: f32) -> Word {
        self.constant(self.float_type, value.to_bits())
    }

    fn constant(&mut self, kind: Word, bits: u32) -> Word {
        *self.constants.entry((kind, bits)).or_insert_with(|| self.builder.constant_bit32(kind, bits))
    }

    pub(super) fn emit_with(&mut self, op: Op, kind: Word, operands: Vec<Operand>) -> Word {
        let id = self.builder.id();
        self.pending.push(Instruction::new(op, Some(kind), Some(id), operands));
        id
    }

    pub(super) fn emit(&mut self, op: Op, kind: Word, ids: &[Word]) -> Word {
        self.emit_with(op, kind, ids.iter().copied().map(Operand::IdRef).collect())
    }

    pub(super) fn emit_uint(&mut self, op: Op, ids: &[Word]) -> Word {
        self.emit(op, self.uint_type, ids)
    }

    pub(super) fn emit_float(&mut self, op: Op, ids: &[Word]) -> Word {
        self.emit(op, self.float_type, ids)
    }

    /// An integer operation whose second operand is a constant.
    pub(super) fn by(&mut self, op: Op, id: Word, constant: u32) -> Word {
        let constant = self.uint(constant);
        self.emit_uint(op, &[id, constant])
    }

    pub(super) fn store(&mut self, pointer: Word, value: Word) {
        self.pending.push(Instruction::new(
            Op::Store,
            None,
            None,
            [pointer, value].map(Operand::IdRef).into(),
        ));
    }

    pub(super) fn component(&mut self, kind: Word, vector: Word, index: u32) -> Word {
        self.emit_with(Op::CompositeExtract, kind, vec![Operand::IdRef(vector), Operand::LiteralBit32(index)])
    }

    /// A hash of both, in which each bit of either changes about half of the bits.
    pub(super) fn mix(&mut self, first: Word, second: Word) -> Word {
        let spread = self.by(Op::IMul, first, 0x9e37_79b1);
        let mut hash = self.emit_uint(Op::IAdd, &[spread, second]);
        for (shift, factor) in [(16, 0x7feb_352d), (15, 0x846c_a68b), (16, 1)] {
            let high = self.by(Op::ShiftRightLogical, hash, shift);
            let folded = self.emit_uint(Op::BitwiseXor, &[hash, high]);
            hash = self.by(Op::IMul, folded, factor);
        }
        hash
    }

    fn global(&mut self, kind: Word, class: StorageClass, first_value: Option<Word>) -> Word {
        let pointer = self.builder.type_pointer(None, class, kind);
        self.builder.variable(pointer, None, class, first_value)
    }

    /// A word for each invocation, at first zero.
    pub(super) fn private_word(&mut self) -> Word {
        let zero = self.uint(0);
        self.global(self.uint_type, StorageClass::Private, Some(zero))
    }

    /// Declares a `RWStructuredBuffer<uint>` in set 0.
    pub(super) fn word_buffer(&mut self, slot: u32) -> Word {
        let (array, block) = (self.builder.id(), self.builder.id());
        self.builder.type_runtime_array_id(Some(array), self.uint_type);
        self.builder.type_struct_id(Some(block), [array]);
        let buffer = self.global(block, StorageClass::StorageBuffer, None);
        self.builder.decorate(array, Decoration::ArrayStride, [Operand::LiteralBit32(4)]);
        self.builder.decorate(block, Decoration::Block, []);
        self.builder.member_decorate(block, 0, Decoration::Offset, [Operand::LiteralBit32(0)]);
        self.builder.decorate(buffer, Decoration::Restrict, []);
        self.builder.decorate(buffer, Decoration::DescriptorSet, [Operand::LiteralBit32(0)]);
        self.builder.decorate(buffer, Decoration::Binding, [Operand::LiteralBit32(slot)]);
        buffer
    }

    pub(super) fn word_pointer(&mut self, buffer: Word, index: Word) -> Word {
        let (pointer, zero) =
            (self.builder.type_pointer(None, StorageClass::StorageBuffer, self.uint_type), self.uint(0));
        self.emit(Op::AccessChain, pointer, &[buffer, zero, index])
    }

    /// Relaxed. Returns the word's old value.
    pub(super) fn atomic(&mut self, op: Op, buffer: Word, index: Word, value: Word) -> Word {
        let ids = [self.word_pointer(buffer, index), self.uint(Scope::Device as u32), self.uint(0), value];
        self.emit_uint(op, &ids)
    }

    /// Loads a built-in input, which is declared as a `kind` unless the shader has it already. Returns the
    /// value and the type of its components.
    pub(super) fn built_in(&mut self, wanted: BuiltIn, kind: Word, components: u32) -> (Word, Word) {
        let is_wanted =
            |id: &Word| self.decoration(*id, Decoration::BuiltIn) == Some(&Operand::BuiltIn(wanted));
        let inputs = &self.builder.module_ref().entry_points[0].operands[3..];
        let declared = inputs.iter().filter_map(Operand::id_ref_any).find(is_wanted).and_then(|variable| {
            let whole = self.operand(self.definition(self.definition(variable)?.result_type?)?, 1)?;
            Some((variable, whole.result_id?, self.operand(whole, 0).unwrap_or(whole).result_id?))
        });
        let (variable, whole, part) = declared.unwrap_or_else(|| {
            let whole = if components > 1 { self.builder.type_vector(kind, components) } else { kind };
            let variable = self.global(whole, StorageClass::Input, None);
            self.builder.decorate(variable, Decoration::BuiltIn, [Operand::BuiltIn(wanted)]);
            self.builder.module_mut().entry_points[0].operands.push(Operand::IdRef(variable));
            (variable, whole, kind)
        });
        (self.emit(Op::Load, whole, &[variable]), part)
    }
}
