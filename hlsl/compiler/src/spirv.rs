//! Reading and trimming SPIR-V, for what spirv-reflect does not give: the layout inside a
//! structured buffer, and the group size.

use std::collections::BTreeMap;

const HEADER_WORDS: usize = 5;

const OP_NAME: u32 = 5;
const OP_MEMBER_NAME: u32 = 6;
const OP_EXECUTION_MODE: u32 = 16;
const OP_TYPE_INT: u32 = 21;
const OP_TYPE_FLOAT: u32 = 22;
const OP_TYPE_VECTOR: u32 = 23;
const OP_TYPE_MATRIX: u32 = 24;
const OP_TYPE_ARRAY: u32 = 28;
const OP_TYPE_RUNTIME_ARRAY: u32 = 29;
const OP_TYPE_STRUCT: u32 = 30;
const OP_TYPE_POINTER: u32 = 32;
const OP_CONSTANT: u32 = 43;
const OP_VARIABLE: u32 = 59;
const OP_DECORATE: u32 = 71;
const OP_MEMBER_DECORATE: u32 = 72;
/// OpSourceContinued, OpSource, OpSourceExtension, OpString, OpLine, OpNoLine, OpModuleProcessed.
const SOURCE_OPS: [u32; 7] = [2, 3, 4, 7, 8, 317, 330];

const ROW_MAJOR: u32 = 4;
const ARRAY_STRIDE: u32 = 6;
const MATRIX_STRIDE: u32 = 7;
const OFFSET: u32 = 35;
const LOCAL_SIZE: u32 = 17;
const UNIFORM: u32 = 2;
const PUSH_CONSTANT: u32 = 9;
const STORAGE_BUFFER: u32 = 12;

/// The Rust name and type of each member, by struct name.
pub(crate) type Structs = BTreeMap<String, Vec<(String, String)>>;

/// A type as Rust spells it, and its size in bytes.
type RustType = (String, u32);

fn instructions(words: &[u32]) -> impl Iterator<Item = &[u32]> {
    let mut rest = &words[HEADER_WORDS..];
    std::iter::from_fn(move || rest.split_off(..(*rest.first()? >> 16) as usize))
}

/// Drops source text and line numbers, and keeps names.
pub(crate) fn without_source(words: &[u32]) -> Vec<u32> {
    let kept = instructions(words).filter(|instruction| !SOURCE_OPS.contains(&(instruction[0] & 0xffff)));
    words[..HEADER_WORDS].iter().chain(kept.flatten()).copied().collect()
}

/// A copy in which storage buffers pose as uniform ones. spirv-reflect predates their storage
/// class, and would skip them.
pub(crate) fn for_reflection(words: &[u32]) -> Vec<u32> {
    let mut copy = words[..HEADER_WORDS].to_vec();
    for instruction in instructions(words) {
        match (instruction[0] & 0xffff, instruction) {
            (OP_VARIABLE, &[head, pointer, id, STORAGE_BUFFER]) => copy.extend([head, pointer, id, UNIFORM]),
            _ => copy.extend(instruction),
        }
    }
    copy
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

/// Each instruction's opcode and operands.
pub(crate) struct Module<'a>(Vec<(u32, &'a [u32])>);

impl<'a> Module<'a> {
    pub(crate) fn new(words: &'a [u32]) -> Self {
        Self(instructions(words).map(|instruction| (instruction[0] & 0xffff, &instruction[1..])).collect())
    }

    fn all(&self, opcode: u32) -> impl Iterator<Item = &'a [u32]> {
        self.0.iter().filter(move |found| found.0 == opcode).map(|found| found.1)
    }

    /// The remaining operands of the first such instruction that starts with `prefix`.
    fn after(&self, opcode: u32, prefix: &[u32]) -> Option<&'a [u32]> {
        self.all(opcode).find_map(|operands| operands.strip_prefix(prefix))
    }

    fn text(&self, opcode: u32, prefix: &[u32]) -> String {
        let bytes = self.after(opcode, prefix).unwrap_or_default().iter().flat_map(|word| word.to_le_bytes());
        bytes.take_while(|&byte| byte != 0).map(char::from).collect()
    }

    pub(crate) fn name(&self, id: u32) -> String {
        self.text(OP_NAME, &[id])
    }

    pub(crate) fn group_size(&self) -> Option<[u32; 3]> {
        self.all(OP_EXECUTION_MODE).find(|mode| mode[1] == LOCAL_SIZE)?[2..].try_into().ok()
    }

    pub(crate) fn push_constant_variable(&self) -> Option<u32> {
        Some(self.all(OP_VARIABLE).find(|variable| variable[2] == PUSH_CONSTANT)?[1])
    }

    fn block_of(&self, variable: u32) -> Option<u32> {
        let pointer = self.all(OP_VARIABLE).find(|found| found[1] == variable)?[0];
        Some(self.after(OP_TYPE_POINTER, &[pointer])?[1])
    }

    /// Records a constant buffer's contents as the struct `name`, and returns its size in bytes.
    pub(crate) fn constant_size(&self, variable: u32, name: &str, all: &mut Structs) -> Result<u32, String> {
        Ok(self.struct_type(self.block_of(variable).ok_or("it is no buffer")?, name, all)?.1)
    }

    /// Records a structured buffer's structs, and returns its element's size in bytes.
    pub(crate) fn element_size(&self, variable: u32, all: &mut Structs) -> Result<u32, String> {
        let parts = || {
            let block = self.block_of(variable)?;
            let array = self.after(OP_TYPE_STRUCT, &[block])?[0];
            Some((block, array, self.after(OP_TYPE_RUNTIME_ARRAY, &[array])?[0]))
        };
        let (block, array, element) = parts().ok_or("it is no structured buffer")?;
        Ok(self.element_type(array, element, [block, 0], all)?.1)
    }

    fn element_type(
        &self,
        array: u32,
        id: u32,
        member: [u32; 2],
        all: &mut Structs,
    ) -> Result<RustType, String> {
        let (name, size) = self.rust_type(id, member, all)?;
        match self.after(OP_DECORATE, &[array, ARRAY_STRIDE]) {
            Some(&[stride]) if stride != size => {
                Err(format!("each {name} of {size} bytes is padded to {stride}: make the padding a member"))
            }
            _ => Ok((name, size)),
        }
    }

    /// `member` is the struct and index that hold the type, which is where a matrix's layout is.
    fn rust_type(&self, id: u32, member: [u32; 2], all: &mut Structs) -> Result<RustType, String> {
        let repeated = |(name, size): RustType, count: u32| (format!("[{name}; {count}]"), size * count);
        let decoration = |which| self.after(OP_MEMBER_DECORATE, &[member[0], member[1], which]);
        let is_type = |opcode| (OP_TYPE_INT..=OP_TYPE_STRUCT).contains(&opcode);
        match self.0.iter().find(|(opcode, operands)| is_type(*opcode) && operands[0] == id) {
            Some((OP_TYPE_FLOAT, [_, 32])) => Ok(("f32".into(), 4)),
            Some((OP_TYPE_INT, [_, 32, 0])) => Ok(("u32".into(), 4)),
            Some((OP_TYPE_INT, [_, 32, 1])) => Ok(("i32".into(), 4)),
            Some(&(OP_TYPE_VECTOR, &[_, part, count])) => {
                Ok(repeated(self.rust_type(part, member, all)?, count))
            }
            Some(&(OP_TYPE_MATRIX, &[_, column, columns])) => {
                let rows = self.rust_type(column, member, all)?.1 / 4;
                let run = if decoration(ROW_MAJOR).is_some() { columns } else { rows };
                if decoration(MATRIX_STRIDE) != Some(&[run * 4]) {
                    return Err("the matrix is padded: use float4x4".into());
                }
                Ok(repeated(("f32".into(), 4), rows * columns))
            }
            Some(&(OP_TYPE_ARRAY, &[_, element, length])) => {
                let length = self.all(OP_CONSTANT).find(|constant| constant[1] == length);
                let length = length.ok_or("the array's length is no constant")?[2];
                Ok(repeated(self.element_type(id, element, member, all)?, length))
            }
            Some((OP_TYPE_STRUCT, _)) => self.struct_type(id, &self.name(id), all),
            _ => {
                Err("only 32-bit numbers, and vectors, matrices, arrays and structs of them, are shared"
                    .into())
            }
        }
    }

    fn struct_type(&self, id: u32, name: &str, all: &mut Structs) -> Result<RustType, String> {
        let (mut members, mut end) = (Vec::new(), 0);
        for (index, &member_type) in (0..).zip(self.after(OP_TYPE_STRUCT, &[id]).unwrap_or_default()) {
            let member = self.text(OP_MEMBER_NAME, &[id, index]);
            let (rust, size) = self
                .rust_type(member_type, [id, index], all)
                .map_err(|cause| format!("{name}.{member}: {cause}"))?;
            let offset = self.after(OP_MEMBER_DECORATE, &[id, index, OFFSET]).map_or(end, |found| found[0]);
            if offset != end {
                return Err(format!(
                    "{name}.{member} is at byte {offset}, not {end}: reorder the members, or make the padding one"
                ));
            }
            members.push((member, rust));
            end += size;
        }
        add_struct(all, name, members)?;
        Ok((name.to_owned(), end))
    }
}
