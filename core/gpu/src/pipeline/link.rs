//! Linking a host's shader into one of Kajo's, as a function that it calls.
//!
//! The host's is a whole shader, whose inputs and outputs are all `float4`. Kajo's stores those inputs into a buffer
//! named `host_link`, stores to its element 16 for the call, and loads the outputs from 17 on. No optimizer can see
//! through that. Here the buffer and the host's inputs and outputs all become private variables.

use rspirv::binary::Assemble;
use rspirv::dr::{Instruction, Module, Operand, load_words};
use rspirv::spirv::{Capability, Decoration, ExecutionModel, Op, StorageClass, Word};
use rustc_hash::FxHashMap;

use crate::desc::TEXTURES;

const LINK_BUFFER: &str = "host_link";
const CALL: u32 = 16;

/// A host's shader that has been checked.
#[derive(Debug)]
pub(crate) struct Plugin {
    module: Module,
    /// Each input's and output's element of the buffer.
    slots: FxHashMap<Word, u32>,
}

fn id_at(instruction: &Instruction, operand: usize) -> Option<Word> {
    instruction.operands.get(operand)?.id_ref_any()
}

fn decoration(module: &Module, id: Word, wanted: Decoration) -> Option<u32> {
    module.annotations.iter().find_map(|instruction| match instruction.operands[..] {
        [Operand::IdRef(target), Operand::Decoration(kind), Operand::LiteralBit32(value)] => {
            (target == id && kind == wanted).then_some(value)
        }
        _ => None,
    })
}

fn global(module: &Module, id: Option<Word>) -> Option<&Instruction> {
    module.types_global_values.iter().find(|instruction| id.is_some() && instruction.result_id == id)
}

fn is_float4(module: &Module, kind: &Instruction) -> bool {
    let part = global(module, id_at(kind, 0));
    kind.class.opcode == Op::TypeVector
        && kind.operands[1] == Operand::LiteralBit32(4)
        && part.is_some_and(|part| part.class.opcode == Op::TypeFloat)
}

impl Plugin {
    /// The error is what is wrong with it.
    pub(crate) fn new(spirv: &[u32], model: ExecutionModel) -> Result<Self, String> {
        let module = load_words(spirv).map_err(|error| format!("is no SPIR-V ({error})"))?;
        let is_allowed = |needed: &Instruction| {
            use Capability::*;
            matches!(
                needed.operands[0],
                Operand::Capability(Shader | Matrix | ImageQuery | DerivativeControl)
            )
        };
        let is_refused = |instruction: &Instruction| {
            matches!(
                instruction.class.opcode,
                Op::Kill | Op::SpecConstant | Op::SpecConstantTrue | Op::SpecConstantFalse
            )
        };
        if module.header.as_ref().is_none_or(|header| header.version() > (1, 3)) {
            return Err("must be compiled for Vulkan 1.1".into());
        } else if !matches!(&module.entry_points[..], [entry] if entry.operands[0] == Operand::ExecutionModel(model))
        {
            return Err(format!("must have one entry point, for the {model:?} stage"));
        } else if let Some(needed) =
            module.capabilities.iter().find(|one| !is_allowed(one)).or(module.extensions.first())
        {
            return Err(format!("needs {:?}, which Kajo does not ask of a device", needed.operands[0]));
        } else if module.all_inst_iter().any(is_refused) {
            return Err(
                "discards, or has a specialization constant. To cut a surface out, set its alpha".into()
            );
        }
        let mut slots = FxHashMap::default();
        for variable in module.types_global_values.iter().filter(|one| one.class.opcode == Op::Variable) {
            let id = variable.result_id.unwrap_or_default();
            let kind =
                global(&module, variable.result_type).and_then(|pointer| global(&module, id_at(pointer, 1)));
            let location = decoration(&module, id, Decoration::Location)
                .filter(|&location| location < CALL && kind.is_some_and(|kind| is_float4(&module, kind)));
            let is_texture = |binding: u32| {
                let expected = [Op::TypeImage, Op::TypeSampler][binding as usize % 2];
                binding < 2 * TEXTURES as u32
                    && kind.is_some_and(|kind| kind.class.opcode == expected)
                    && decoration(&module, id, Decoration::DescriptorSet) == Some(1)
            };
            match (&variable.operands[0], location) {
                (Operand::StorageClass(StorageClass::Input), Some(slot)) => slots.insert(id, slot),
                (Operand::StorageClass(StorageClass::Output), Some(slot)) => {
                    slots.insert(id, CALL + 1 + slot)
                }
                (Operand::StorageClass(StorageClass::Private), _) => None,
                _ if decoration(&module, id, Decoration::Binding).is_some_and(is_texture) => None,
                _ => {
                    return Err(
                        "has an input, an output or a resource that kajo/material.hlsli does not declare"
                            .into(),
                    );
                }
            };
        }
        Ok(Self { module, slots })
    }

    /// Moves it into `base`, and returns its entry function. `variables` stand for the elements of the buffer.
    fn merge_into(&self, base: &mut Module, variables: Word, first_id: Word) -> Word {
        let mut ids = FxHashMap::from_iter(self.slots.iter().map(|(&id, &slot)| (id, variables + slot)));
        let renumbered = |ids: &FxHashMap<Word, Word>, instruction: &Instruction| {
            let mut instruction = instruction.clone();
            let operands = instruction.operands.iter_mut().filter_map(Operand::id_ref_any_mut);
            for id in operands.chain(&mut instruction.result_id).chain(&mut instruction.result_type) {
                *id = ids.get(id).copied().unwrap_or(first_id + *id);
            }
            instruction
        };
        let is_code = |instruction: &&Instruction| !matches!(instruction.class.opcode, Op::Line | Op::NoLine);
        for own in self.module.types_global_values.iter().filter(is_code) {
            let (id, mut new) = (own.result_id.unwrap_or_default(), renumbered(&ids, own));
            // Vulkan allows only one of each of these types.
            let is_unique = (Op::TypeVoid as u32..=Op::TypeSampledImage as u32)
                .contains(&(own.class.opcode as u32))
                || own.class.opcode == Op::TypeFunction;
            let is_same = |other: &&Instruction| {
                other.class.opcode == new.class.opcode && other.operands == new.operands
            };
            if let Some(same) = base.types_global_values.iter().filter(|_| is_unique).find(is_same) {
                ids.extend(same.result_id.map(|same| (id, same)));
            } else if !self.slots.contains_key(&id) {
                if let Some(Operand::StorageClass(class @ (StorageClass::Input | StorageClass::Output))) =
                    new.operands.first_mut()
                {
                    *class = StorageClass::Private;
                }
                base.types_global_values.push(new);
            }
        }
        let is_kept =
            |annotation: &&Instruction| id_at(annotation, 0).is_some_and(|id| !ids.contains_key(&id));
        base.annotations
            .extend(self.module.annotations.iter().filter(is_kept).map(|one| renumbered(&ids, one)));
        base.ext_inst_imports.extend(self.module.ext_inst_imports.iter().map(|one| renumbered(&ids, one)));
        base.capabilities.extend(self.module.capabilities.iter().cloned());
        for function in &self.module.functions {
            let mut function = function.clone();
            function.blocks.iter_mut().for_each(|block| block.instructions.retain(|one| is_code(&one)));
            function.all_inst_iter_mut().for_each(|one| *one = renumbered(&ids, one));
            base.functions.push(function);
        }
        first_id + id_at(&self.module.entry_points[0], 1).unwrap_or_default()
    }
}

/// With no plugin, or where it has no output, each result is the argument in the same place.
pub(super) fn link(spirv: &[u32], plugin: Option<&Plugin>) -> Option<Vec<u32>> {
    let mut base = load_words(spirv).ok()?;
    let name = Operand::LiteralString(LINK_BUFFER.into());
    let named = base.debug_names.iter().filter(|one| one.class.opcode == Op::Name && one.operands[1] == name);
    let is_variable =
        |id: &Word| global(&base, Some(*id)).is_some_and(|one| one.class.opcode == Op::Variable);
    let Some(buffer) = named.filter_map(|one| id_at(one, 0)).find(is_variable) else {
        return Some(spirv.into());
    };

    let is_element = |one: &Instruction| one.class.opcode == Op::AccessChain && id_at(one, 0) == Some(buffer);
    let element_of = |chain: &Instruction| match global(&base, id_at(chain, 2))?.operands[..] {
        [Operand::LiteralBit32(slot)] if chain.operands.len() == 3 => Some((chain.result_id?, slot)),
        _ => None,
    };
    let elements: FxHashMap<Word, u32> =
        base.all_inst_iter().filter(|one| is_element(one)).map(element_of).collect::<Option<_>>()?;
    let float4 = base.types_global_values.iter().find(|kind| is_float4(&base, kind))?.result_id?;
    let void = base.types_global_values.iter().find(|kind| kind.class.opcode == Op::TypeVoid)?.result_id;

    let (pointer, private) = (base.header.as_ref()?.bound, Operand::StorageClass(StorageClass::Private));
    let (variables, first_id) = (pointer + 1, pointer + 2 * CALL + 2);
    let kind =
        Instruction::new(Op::TypePointer, None, Some(pointer), vec![private.clone(), Operand::IdRef(float4)]);
    let variable = |id| Instruction::new(Op::Variable, Some(pointer), Some(id), vec![private.clone()]);
    base.types_global_values.retain(|one| one.result_id != Some(buffer));
    base.types_global_values.extend([kind].into_iter().chain((variables..first_id).map(variable)));
    base.annotations.retain(|one| id_at(one, 0) != Some(buffer));
    base.debug_names.clear();

    let function = plugin.map(|plugin| plugin.merge_into(&mut base, variables, first_id));
    let mut bound =
        first_id + plugin.and_then(|plugin| plugin.module.header.as_ref()).map_or(0, |header| header.bound);
    let is_given =
        |slot| slot < CALL || plugin.is_some_and(|plugin| plugin.slots.values().any(|&own| own == slot));
    for block in base.functions.iter_mut().flat_map(|function| &mut function.blocks) {
        block.instructions.retain_mut(|one| {
            match (id_at(one, 0).and_then(|id| elements.get(&id)), function) {
                (None, _) => return !is_element(one),
                (Some(&CALL), None) => return false,
                (Some(&CALL), Some(function)) => {
                    *one =
                        Instruction::new(Op::FunctionCall, void, Some(bound), vec![Operand::IdRef(function)]);
                    bound += 1;
                }
                (Some(&slot), _) => {
                    one.operands[0] =
                        Operand::IdRef(variables + if is_given(slot) { slot } else { slot - CALL - 1 });
                }
            }
            true
        });
    }
    base.header.as_mut()?.bound = bound;
    Some(base.assemble())
}
