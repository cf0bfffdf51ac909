//! What spirv-reflect does not give: the layout inside a buffer as Rust types, and the group size.

use std::collections::BTreeMap;

use rspirv::dr::Operand::{self, IdRef, LiteralBit32, LiteralString};
use rspirv::spirv::{Decoration, ExecutionMode, Op, StorageClass};

use crate::spirv::Module;

/// The Rust name and type of each member, by struct name.
pub(crate) type Structs = BTreeMap<String, Vec<(String, String)>>;

struct RustType {
    name: String,
    size_bytes: u32,
}

/// A struct's member. A matrix's layout is decorated there, not on its type.
#[derive(Clone, Copy)]
struct Member {
    struct_id: u32,
    index: u32,
}

impl RustType {
    fn scalar(name: &str) -> Self {
        Self { name: name.into(), size_bytes: 4 }
    }

    fn repeated(self, count: u32) -> Self {
        Self { name: format!("[{}; {count}]", self.name), size_bytes: self.size_bytes * count }
    }
}

/// Adds a struct, unless its name is taken by a different one.
pub(crate) fn add_struct(
    all: &mut Structs,
    name: &str,
    members: Vec<(String, String)>,
) -> Result<(), String> {
    if *all.entry(name.to_owned()).or_insert_with(|| members.clone()) != members {
        return Err(format!("two different structs are both called {name}"));
    }
    Ok(())
}

fn text(operands: Option<&[Operand]>) -> String {
    if let Some([LiteralString(text)]) = operands { text.clone() } else { String::new() }
}

impl Module {
    pub(crate) fn name(&self, id: u32) -> String {
        text(self.after(Op::Name, &[IdRef(id)]))
    }

    pub(crate) fn group_size(&self) -> Option<[u32; 3]> {
        self.all(Op::ExecutionMode).find_map(|mode| match mode.operands[1..] {
            [
                Operand::ExecutionMode(ExecutionMode::LocalSize),
                LiteralBit32(x),
                LiteralBit32(y),
                LiteralBit32(z),
            ] => Some([x, y, z]),
            _ => None,
        })
    }

    pub(crate) fn push_constant_variable(&self) -> Option<u32> {
        self.all(Op::Variable)
            .find(|variable| variable.operands[0] == StorageClass::PushConstant.into())?
            .result_id
    }

    /// Records a constant buffer's contents as the struct `name`, and returns its size in bytes.
    pub(crate) fn constant_size(&self, variable: u32, name: &str, all: &mut Structs) -> Result<u32, String> {
        Ok(self.struct_type(self.block_of(variable).ok_or("it is no buffer")?, name, all)?.size_bytes)
    }

    /// Records a structured buffer's structs, and returns its element's size in bytes.
    pub(crate) fn element_size(&self, variable: u32, all: &mut Structs) -> Result<u32, String> {
        let block = self.block_of(variable).ok_or("it is no buffer")?;
        let is_unsized = |&id: &u32| self.all(Op::TypeRuntimeArray).any(|array| array.result_id == Some(id));
        let array = self.id_operand(block, 0).filter(is_unsized).ok_or("it is no structured buffer")?;
        Ok(self.element_type(array, Member { struct_id: block, index: 0 }, all)?.size_bytes)
    }

    fn id_operand(&self, id: u32, place: usize) -> Option<u32> {
        self.definition(id)?.operands.get(place)?.id_ref_any()
    }

    fn block_of(&self, variable: u32) -> Option<u32> {
        self.id_operand(self.definition(variable)?.result_type?, 1)
    }

    fn member_decoration(&self, member: Member, which: Decoration) -> Option<&[Operand]> {
        self.after(Op::MemberDecorate, &[IdRef(member.struct_id), LiteralBit32(member.index), which.into()])
    }

    fn element_type(&self, array: u32, member: Member, all: &mut Structs) -> Result<RustType, String> {
        let element = self.rust_type(self.id_operand(array, 0).ok_or("it is no array")?, member, all)?;
        match self.after(Op::Decorate, &[IdRef(array), Decoration::ArrayStride.into()]) {
            Some(&[LiteralBit32(stride)]) if stride != element.size_bytes => Err(format!(
                "each {} of {} bytes is padded to {stride}: make the padding a member",
                element.name, element.size_bytes
            )),
            _ => Ok(element),
        }
    }

    fn rust_type(&self, id: u32, member: Member, all: &mut Structs) -> Result<RustType, String> {
        let definition = self.definition(id).ok_or("its type is not defined")?;
        match (definition.class.opcode, &definition.operands[..]) {
            (Op::TypeFloat, [LiteralBit32(32)]) => Ok(RustType::scalar("f32")),
            (Op::TypeInt, [LiteralBit32(32), LiteralBit32(0)]) => Ok(RustType::scalar("u32")),
            (Op::TypeInt, [LiteralBit32(32), LiteralBit32(1)]) => Ok(RustType::scalar("i32")),
            (Op::TypeVector, &[IdRef(part), LiteralBit32(count)]) => {
                Ok(self.rust_type(part, member, all)?.repeated(count))
            }
            (Op::TypeMatrix, &[IdRef(column), LiteralBit32(columns)]) => {
                let rows = self.rust_type(column, member, all)?.size_bytes / 4;
                let is_row_major = self.member_decoration(member, Decoration::RowMajor).is_some();
                let stride = 4 * if is_row_major { columns } else { rows };
                if self.member_decoration(member, Decoration::MatrixStride) != Some(&[LiteralBit32(stride)]) {
                    return Err("the matrix is padded: use float4x4".into());
                }
                Ok(RustType::scalar("f32").repeated(rows * columns))
            }
            (Op::TypeArray, &[_, IdRef(length)]) => {
                let length = self.all(Op::Constant).find(|constant| constant.result_id == Some(length));
                let Some(&[LiteralBit32(length)]) = length.map(|constant| &constant.operands[..]) else {
                    return Err("the array's length is no constant".into());
                };
                Ok(self.element_type(id, member, all)?.repeated(length))
            }
            (Op::TypeStruct, _) => self.struct_type(id, &self.name(id), all),
            _ => {
                Err("only 32-bit numbers, and vectors, matrices, arrays and structs of them, are shared"
                    .into())
            }
        }
    }

    fn struct_type(&self, struct_id: u32, name: &str, all: &mut Structs) -> Result<RustType, String> {
        let (mut members, mut end) = (Vec::new(), 0);
        let types = (0..).map_while(|place| self.id_operand(struct_id, place));
        for (index, type_id) in (0..).zip(types) {
            let member = Member { struct_id, index };
            let field = text(self.after(Op::MemberName, &[IdRef(struct_id), LiteralBit32(index)]));
            let rust =
                self.rust_type(type_id, member, all).map_err(|cause| format!("{name}.{field}: {cause}"))?;
            if let Some(&[LiteralBit32(offset)]) = self.member_decoration(member, Decoration::Offset)
                && offset != end
            {
                return Err(format!(
                    "{name}.{field} is at byte {offset}, not {end}: reorder the members, or make the padding one"
                ));
            }
            members.push((field, rust.name));
            end += rust.size_bytes;
        }
        add_struct(all, name, members)?;
        Ok(RustType { name: name.to_owned(), size_bytes: end })
    }
}
