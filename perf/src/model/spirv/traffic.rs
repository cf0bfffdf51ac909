//! Naming the piece of memory that an instruction touches, so that distinct pieces can be counted.
//!
//! Cube maps and constant buffers are left out, which keeps the count a lower bound.

use rspirv::dr::{Instruction, Operand};
use rspirv::spirv::{Capability, Decoration, Dim, ImageOperands, Op, Word};

use super::editor::Editor;

/// Where all of a material's textures are counted.
pub(crate) const TEXTURE_SLOT: u32 = 125;

pub(super) struct Access {
    pub(super) slot: u32,
    pub(super) writes: bool,
    /// A hash of the image's 4x4 tile, or of the buffer's 64-byte line.
    pub(super) key: Word,
}

/// Emits the key of what `instruction` touches, if that is a resource in set 0.
pub(super) fn access(
    editor: &mut Editor,
    instruction: &Instruction,
    salt: Word,
    depth_slots: &[u32],
) -> Option<Access> {
    let op = instruction.class.opcode;
    let (slot, parts) = match op {
        Op::Load | Op::Store => line(editor, instruction)?,
        Op::ImageFetch | Op::ImageRead | Op::ImageWrite => tile(editor, instruction, false, depth_slots)?,
        Op::ImageSampleExplicitLod
        | Op::ImageSampleImplicitLod
        | Op::ImageSampleDrefExplicitLod
        | Op::ImageSampleDrefImplicitLod
        | Op::ImageGather
        | Op::ImageDrefGather => tile(editor, instruction, true, depth_slots)?,
        _ => return None,
    };
    let key = parts.into_iter().fold(salt, |hash, part| editor.mix(hash, part));
    Some(Access { slot, writes: matches!(op, Op::Store | Op::ImageWrite), key })
}

/// The same for a material's texture, in set 1. `draw` tells one material's from another's.
pub(super) fn texture_access(editor: &mut Editor, instruction: &Instruction, draw: Word) -> Option<Access> {
    let is_sample =
        matches!(instruction.class.opcode, Op::ImageSampleImplicitLod | Op::ImageSampleExplicitLod);
    let sampled = editor.operand(instruction, 0).filter(|_| is_sample)?;
    let image = editor.operand(sampled, 0)?;
    let binding = binding_in(editor, editor.operand(image, 0)?, 1)?;
    let (sampled, image, uv) = (sampled.result_id?, image.result_id?, instruction.operands[1].id_ref_any()?);
    editor.require(Capability::ImageQuery);
    let level = level_or_sample(instruction).unwrap_or_else(|| {
        let pair = editor.builder.type_vector(editor.float_type, 2);
        let levels = editor.emit(Op::ImageQueryLod, pair, &[sampled, uv]);
        let level = editor.component(editor.float_type, levels, 1);
        match instruction.operands[2..] {
            [Operand::ImageOperands(ImageOperands::BIAS), Operand::IdRef(bias)] => {
                editor.emit_float(Op::FAdd, &[level, bias])
            }
            _ => level,
        }
    });
    let (mip, pair) = (mip_of(editor, image, level), editor.builder.type_vector(editor.uint_type, 2));
    let size = editor.emit(Op::ImageQuerySizeLod, pair, &[image, mip]);
    let tile = [0, 1].map(|axis| {
        let ids = [editor.component(editor.float_type, uv, axis), editor.float(1.0)];
        let (repeated, side) =
            (editor.emit_float(Op::FMod, &ids), editor.component(editor.uint_type, size, axis));
        let ids = [repeated, editor.emit_float(Op::ConvertUToF, &[side])];
        let texel = editor.emit_float(Op::FMul, &ids);
        let texel = editor.emit_uint(Op::ConvertFToU, &[texel]);
        editor.by(Op::ShiftRightLogical, texel, 2)
    });
    let parts = [editor.uint(binding), mip].into_iter().chain(tile);
    let key = parts.fold(draw, |hash, part| editor.mix(hash, part));
    Some(Access { slot: TEXTURE_SLOT, writes: false, key })
}

fn slot_of(editor: &Editor, variable: &Instruction) -> Option<u32> {
    binding_in(editor, variable, 0)
}

fn binding_in(editor: &Editor, variable: &Instruction, set: u32) -> Option<u32> {
    let number = |kind| editor.decoration(variable.result_id?, kind).map(Operand::unwrap_literal_bit32);
    number(Decoration::Binding).filter(|_| number(Decoration::DescriptorSet) == Some(set))
}

fn line(editor: &mut Editor, instruction: &Instruction) -> Option<(u32, Vec<Word>)> {
    let chain = editor.operand(instruction, 0).filter(|chain| chain.class.opcode == Op::AccessChain)?;
    let variable = editor.operand(chain, 0)?;
    let block = editor.operand(editor.definition(variable.result_type?)?, 1)?;
    let array = editor.operand(block, 0).filter(|array| array.class.opcode == Op::TypeRuntimeArray)?;
    let stride = editor.decoration(array.result_id?, Decoration::ArrayStride)?.unwrap_literal_bit32();
    let (slot, index) = (slot_of(editor, variable)?, chain.operands.get(2)?.id_ref_any()?);
    let offset = editor.by(Op::IMul, index, stride);
    Some((slot, vec![editor.by(Op::ShiftRightLogical, offset, 6)]))
}

fn tile(
    editor: &mut Editor,
    instruction: &Instruction,
    is_normalized: bool,
    depth_slots: &[u32],
) -> Option<(u32, Vec<Word>)> {
    let mut image = editor.operand(instruction, 0)?;
    while matches!(image.class.opcode, Op::SampledImage | Op::Image) {
        image = editor.operand(image, 0)?;
    }
    let (slot, kind) = (slot_of(editor, editor.operand(image, 0)?)?, editor.definition(image.result_type?)?);
    let is_multisampled = kind.operands[4] != Operand::LiteralBit32(0);
    let is_array = kind.operands[3] != Operand::LiteralBit32(0);
    let scaled_axes = match kind.operands[1] {
        Operand::Dim(Dim::Dim2D) => 2,
        Operand::Dim(Dim::Dim3D) => 3,
        _ => return None,
    };
    let (axes, image) = (scaled_axes + u32::from(is_array), image.result_id?);
    let coordinates = editor.operand(instruction, 1)?;
    let scalar = editor.operand(editor.definition(coordinates.result_type?)?, 0)?.result_id?;
    let coordinates = coordinates.result_id?;
    let mut level = level_or_sample(instruction).unwrap_or_else(|| editor.uint(0));
    if is_multisampled && instruction.class.opcode == Op::ImageFetch && !depth_slots.contains(&slot) {
        level = color_plane(editor, instruction)?;
    }
    let mut size = None;
    if is_normalized {
        editor.require(Capability::ImageQuery);
        if level_or_sample(instruction).is_some() {
            level = mip_of(editor, image, level);
        }
        let vector = editor.builder.type_vector(editor.uint_type, axes);
        size = Some(editor.emit(Op::ImageQuerySizeLod, vector, &[image, level]));
    }
    let parts = (0..axes).map(|axis| {
        let mut texel = editor.component(scalar, coordinates, axis);
        if let Some(size) = size {
            if axis < scaled_axes {
                let side = editor.component(editor.uint_type, size, axis);
                let side = editor.emit_float(Op::ConvertUToF, &[side]);
                texel = editor.emit_float(Op::FMul, &[texel, side]);
            }
            texel = editor.emit_uint(Op::ConvertFToS, &[texel]);
        }
        editor.by(Op::ShiftRightLogical, texel, if axis < 2 { 2 } else { 0 })
    });
    Some((slot, parts.chain([level]).collect()))
}

/// AMD stores a pixel's distinct colours, each in a plane of its own, and an index for each sample. A sample
/// that equals the first is in plane 0, and any other in plane 1 at best.
fn color_plane(editor: &mut Editor, fetch: &Instruction) -> Option<Word> {
    let (texel, mut of_first) = (fetch.result_type?, fetch.operands.clone());
    let is_float = editor.operand(editor.definition(texel)?, 0)?.class.opcode == Op::TypeFloat;
    *of_first.last_mut()? = Operand::IdRef(editor.uint(0));
    let both =
        [fetch.operands.clone(), of_first].map(|operands| editor.emit_with(Op::ImageFetch, texel, operands));
    let answers = editor.builder.type_vector(editor.bool_type, 4);
    let differences = editor.emit(if is_float { Op::FOrdNotEqual } else { Op::INotEqual }, answers, &both);
    let ids = [editor.emit(Op::Any, editor.bool_type, &[differences]), editor.uint(1), editor.uint(0)];
    Some(editor.emit_uint(Op::Select, &ids))
}

/// The finer of the two mips around a level of detail.
fn mip_of(editor: &mut Editor, image: Word, level: Word) -> Word {
    let (zero, count) = (editor.float(0.0), editor.emit_uint(Op::ImageQueryLevels, &[image]));
    let is_positive = editor.emit(Op::FOrdGreaterThan, editor.bool_type, &[level, zero]);
    let level = editor.emit_float(Op::Select, &[is_positive, level, zero]);
    let (mip, last) = (editor.emit_uint(Op::ConvertFToU, &[level]), editor.by(Op::ISub, count, 1));
    let exists = editor.emit(Op::ULessThan, editor.bool_type, &[mip, count]);
    editor.emit_uint(Op::Select, &[exists, mip, last])
}

/// The level is the first image operand where there is one, and the sample the last.
fn level_or_sample(instruction: &Instruction) -> Option<Word> {
    let mut rest =
        instruction.operands.iter().skip_while(|operand| !matches!(operand, Operand::ImageOperands(_)));
    match rest.next()?.unwrap_image_operands() {
        given if given.contains(ImageOperands::LOD) => rest.next()?.id_ref_any(),
        given if given.contains(ImageOperands::SAMPLE) => rest.last()?.id_ref_any(),
        _ => None,
    }
}
