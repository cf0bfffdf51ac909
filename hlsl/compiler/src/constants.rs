//! The `static const` lines that end in `// shared`, as Rust constants.

use crate::expression::{self, Scalar, ScalarType, Value};

#[derive(Debug, PartialEq)]
pub(crate) struct Constant {
    pub(crate) name: String,
    /// The path of its file, from the HLSL folder.
    pub(crate) source: String,
    /// The Rust item, with its doc comment.
    pub(crate) rust: String,
}

/// One `NAME = EXPRESSION` of a shared line.
struct Declarator<'a> {
    source: &'a str,
    line_number: usize,
    comment: Vec<&'a str>,
    name: &'a str,
    scalar: ScalarType,
    width: usize,
    array_length: Option<Vec<&'a str>>,
    initializer: Vec<&'a str>,
}

/// The shared constants of `files`, which are paths with their text. All have one namespace, in which a name
/// may be repeated with the same type and value.
pub(crate) fn shared(files: &[(String, String)]) -> Result<Vec<Constant>, String> {
    let mut all = Vec::new();
    for (source, text) in files {
        all.extend(declarators(source, text)?);
    }
    let mut constants = Vec::new();
    for (index, declarator) in all.iter().enumerate() {
        let Declarator { source, line_number, name, .. } = declarator;
        let located = |cause| format!("{source}:{line_number}: error: shared constant {name}: {cause}");
        let definition = declarator.definition(&all).map_err(located)?;
        let Some(first) = all[..index].iter().find(|earlier| earlier.name == *name) else {
            let comment = String::from_iter(declarator.comment.iter().map(|line| format!("///{line}\n")));
            // It may serve only other constants, or tests.
            let rust = format!(
                "{comment}/// From `hlsl/{source}`.\n#[allow(dead_code, clippy::approx_constant)]\n\
                 pub(crate) const {name}: {definition};\n"
            );
            constants.push(Constant { name: name.to_string(), source: source.to_string(), rust });
            continue;
        };
        let other = first.definition(&all)?;
        if other != definition {
            let place = format!("{}:{}", first.source, first.line_number);
            return Err(located(format!("it is `{definition}` here, and `{other}` at {place}")));
        }
    }
    Ok(constants)
}

fn declarators<'a>(source: &'a str, text: &'a str) -> Result<Vec<Declarator<'a>>, String> {
    let (mut found, mut comment) = (Vec::new(), Vec::new());
    for (line_number, line) in (1..).zip(text.lines()) {
        let (code, remark) = line.split_once("//").unwrap_or((line, ""));
        if code.trim().is_empty() && line.contains("//") {
            comment.push(remark.trim_start_matches('/').trim_end());
            continue;
        }
        let comment = std::mem::take(&mut comment);
        if remark.trim() != "shared" {
            continue;
        }
        let malformed = || {
            format!(
                "{source}:{line_number}: error: a shared line must be `static const TYPE NAME = VALUE;`, of \
                 uint, int, float or bool, a vector of one, or an array of one"
            )
        };
        let tokens = expression::tokens(code);
        let ["static", "const", type_name, list @ .., ";"] = &tokens[..] else { return Err(malformed()) };
        let (scalar, width) = expression::parse_type(type_name).ok_or_else(malformed)?;
        let mut depth = 0;
        let is_separator = |token: &&str| {
            depth += i32::from(matches!(*token, "(" | "{")) - i32::from(matches!(*token, ")" | "}"));
            depth == 0 && *token == ","
        };
        for tokens in list.split(is_separator) {
            let equals = tokens.iter().position(|&token| token == "=").ok_or_else(malformed)?;
            let (name, array_length) = match tokens[..equals] {
                [name] => (name, None),
                [name, "[", ref length @ .., "]"] if width == 1 => (name, Some(length.to_vec())),
                _ => return Err(malformed()),
            };
            let (comment, initializer) = (comment.clone(), tokens[equals + 1..].to_vec());
            found.push(Declarator {
                source,
                line_number,
                comment,
                name,
                scalar,
                width,
                array_length,
                initializer,
            });
        }
    }
    Ok(found)
}

impl Declarator<'_> {
    /// `depth` counts the constants that wait for this one.
    fn value(&self, all: &[Declarator], depth: usize) -> Result<Value, String> {
        if depth > all.len() {
            return Err(format!("{} depends on itself", self.name));
        }
        let lookup = |name: &str| {
            let found = all.iter().find(|other| other.name == name);
            found.ok_or(format!("'{name}' is no shared constant"))?.value(all, depth + 1)
        };
        let elements = expression::evaluate(&self.initializer, &lookup)?;
        let count = match self.array_length.as_deref() {
            None => self.width,
            Some([]) => elements.len(),
            Some(length) => expression::evaluate(length, &lookup)?[0].to_f64() as usize,
        };
        expression::construct(&elements, self.scalar, count)
    }

    /// `TYPE = VALUE`, in Rust.
    fn definition(&self, all: &[Declarator]) -> Result<String, String> {
        let literal = |element: &Scalar| match *element {
            Scalar::Bool(value) => Ok(value.to_string()),
            Scalar::Int(value) => Ok(value.to_string()),
            Scalar::Uint(value) => Ok(value.to_string()),
            Scalar::Float(value) if (value as f32).is_finite() => Ok(format!("{:?}", value as f32)),
            Scalar::Float(value) => Err(format!("{value:e} is no finite float")),
        };
        let literals: Vec<String> = self.value(all, 0)?.iter().map(literal).collect::<Result<_, _>>()?;
        let scalar = match self.scalar {
            ScalarType::Bool => "bool",
            ScalarType::Int => "i32",
            ScalarType::Uint => "u32",
            ScalarType::Float => "f32",
        };
        Ok(match (&literals[..], &self.array_length) {
            ([only], None) => format!("{scalar} = {only}"),
            _ => format!("[{scalar}; {}] = [{}]", literals.len(), literals.join(", ")),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of(first: &str, second: &str) -> Result<Vec<Constant>, String> {
        shared(&[("a.hlsl".into(), first.into()), ("b.hlsli".into(), second.into())])
    }

    #[test]
    fn each_type_becomes_its_rust_type() {
        let text = "static const uint PRIVATE = 1u;
            // Of a tile.
            static const uint SIDE = 0x10u, THREADS = SIDE * SIDE; // shared
            static const uint3 CELLS = uint3(SIDE, 9, LATER); // shared
            static const float WEIGHTS[2] = { 1 / 4.0, 1e-3f * CELLS.y }; // shared
            static const int BELOW = -7 / 2; // shared
            static const bool IS_ON = true; // shared";
        let found = of(text, "static const uint LATER = 24, SIDE = 1u << 4; // shared\r\n").unwrap();
        let items = Vec::from_iter(found.iter().map(|one| one.rust.split_once(" const ").unwrap().1.trim()));
        let expected = [
            "SIDE: u32 = 16;",
            "THREADS: u32 = 256;",
            "CELLS: [u32; 3] = [16, 9, 24];",
            "WEIGHTS: [f32; 2] = [0.25, 0.009];",
            "BELOW: i32 = -3;",
            "IS_ON: bool = true;",
            "LATER: u32 = 24;",
        ];
        assert_eq!(items, expected);
        assert!(found[0].rust.starts_with("/// Of a tile.\n") && found[2].rust.starts_with("/// From"));
    }

    #[test]
    fn a_mistake_is_named_with_its_line() {
        for (declaration, cause) in [
            ("uint A = 2u", "`u32 = 2` here, and `u32 = 1` at a.hlsl:1"),
            ("float A = 1", "`f32 = 1.0` here"),
            ("float B = sqrt(2.0)", "'sqrt' is no shared constant"),
            ("uint B = A ? 1u : 2u", "'?' cannot be evaluated"),
            ("uint B = C, C = B", "depends on itself"),
            ("uint B = A / 0u", "divides by zero"),
            ("uint B = A << 32", "shifts by 32"),
            ("uint B = -1.5", "does not fit"),
            ("uint B = 4294967296", "cannot be evaluated"),
            ("uint B = (A", "ends too soon"),
            ("float B = 1e39", "no finite float"),
            ("uint3 B = uint2(1, 2)", "2 elements where 3"),
            ("uint B = A.y", "no such element"),
            ("float4x4 B = 0", "a shared line must be"),
            ("uint B", "a shared line must be"),
        ] {
            let second = format!("\nstatic const {declaration}; // shared");
            let error = of("static const uint A = 1u; // shared", &second).unwrap_err();
            assert!(error.starts_with("b.hlsli:2: error: ") && error.contains(cause), "{error}");
        }
    }
}
