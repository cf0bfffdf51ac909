//! What the HLSL text says and its SPIR-V does not: the programs in a file, the resources that the
//! optimizer removes, and the struct that a `ConstantBuffer` was declared with.

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Stage {
    Compute,
    Vertex,
    Pixel,
}

impl Stage {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Compute => "compute",
            Self::Vertex => "vertex",
            Self::Pixel => "pixel",
        }
    }
}

/// One `// program NAME: stage=entry MACRO=value` comment.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Program {
    pub(crate) name: String,
    pub(crate) entries: Vec<(Stage, String)>,
    pub(crate) macros: Vec<(String, String)>,
}

/// A global such as `ConstantBuffer<View> view;`.
#[derive(Debug, PartialEq)]
pub(crate) struct Declaration {
    pub(crate) kind: String,
    pub(crate) element: String,
    pub(crate) name: String,
}

pub(crate) fn programs(path: &str, text: &str) -> Result<Vec<Program>, String> {
    let listed = text.lines().enumerate().filter_map(|(index, line)| {
        let program = program(line.strip_prefix("// program ")?);
        Some(program.map_err(|cause| format!("{path}:{}: error: {cause}", index + 1)))
    });
    let programs: Vec<Program> = listed.collect::<Result<_, _>>()?;
    if programs.is_empty() {
        return Err(format!(
            "{path}:1: error: no `// program NAME: compute=main` line; name includes .hlsli"
        ));
    }
    Ok(programs)
}

fn program(line: &str) -> Result<Program, String> {
    let (name, settings) = line.split_once(':').ok_or("a colon must follow the program's name")?;
    let in_capitals = name.chars().all(|c| c.is_ascii_uppercase() || c.is_ascii_digit() || c == '_');
    if !in_capitals || !name.starts_with(|c: char| c.is_ascii_uppercase()) {
        return Err(format!("the program's name '{name}' is not like LSAO_SWEEP"));
    }
    let mut program = Program { name: name.to_owned(), entries: Vec::new(), macros: Vec::new() };
    for setting in settings.split_whitespace() {
        let (key, value) = setting.split_once('=').ok_or(format!("'{setting}' is not KEY=VALUE"))?;
        match [Stage::Compute, Stage::Vertex, Stage::Pixel].into_iter().find(|stage| stage.name() == key) {
            Some(stage) => program.entries.push((stage, value.to_owned())),
            None => program.macros.push((key.to_owned(), value.to_owned())),
        }
    }
    match program.entries[..] {
        [(Stage::Compute | Stage::Vertex, _)] | [(Stage::Vertex, _), (Stage::Pixel, _)] => Ok(program),
        _ => Err(format!("{name} needs `compute=`, or `vertex=` and then an optional `pixel=`")),
    }
}

/// The resources that preprocessed HLSL declares.
pub(crate) fn declarations(preprocessed: &str) -> Vec<Declaration> {
    let (mut found, mut statement, mut depth) = (Vec::new(), String::new(), 0);
    let code = preprocessed.lines().filter(|line| !line.trim_start().starts_with('#'));
    for c in code.flat_map(|line| line.chars().chain([' '])) {
        match c {
            '{' | '(' | '[' => depth += 1,
            '}' | ')' | ']' => depth -= 1,
            _ if depth == 0 => statement.push(c),
            _ => {}
        }
        if depth == 0 && matches!(c, ';' | '}') {
            found.extend(declared_in(&std::mem::take(&mut statement)));
        }
    }
    found
}

fn declared_in(statement: &str) -> Vec<Declaration> {
    let words = |text: &str| -> Vec<String> {
        let words = text.split(|c: char| !c.is_alphanumeric() && c != '_');
        words.filter(|word| !word.is_empty()).map(str::to_owned).collect()
    };
    let is_resource = |word: &String| {
        let word = word.trim_start_matches("RW");
        ["Texture1D", "Texture2D", "Texture3D", "TextureCube"].iter().any(|kind| word.starts_with(kind))
            || ["ConstantBuffer", "StructuredBuffer", "ByteAddressBuffer"].contains(&word)
            || ["SamplerState", "SamplerComparisonState"].contains(&word)
    };
    let (head, rest) = statement.split_once('<').unwrap_or((statement, ""));
    let (element, tail) = rest.split_once('>').unwrap_or_default();
    let mut outside = words(head).into_iter().chain(words(tail)).skip_while(|word| !is_resource(word));
    let Some(kind) = outside.next() else { return Vec::new() };
    outside.map(|name| Declaration { kind: kind.clone(), element: element.trim().to_owned(), name }).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_globals_but_not_parameters() {
        let found = declarations(
            "#line 1 \"a\"\nstruct V { float x; };\n[[vk::push_constant]] ConstantBuffer < V > c;
             float f(Texture2D t) { return 0; } SamplerState s, t; [[a(1)]] RWTexture2D<float4> o;",
        );
        let names: Vec<_> = found.iter().map(|d| (&*d.kind, &*d.element, &*d.name)).collect();
        let expected = [
            ("ConstantBuffer", "V", "c"),
            ("SamplerState", "", "s"),
            ("SamplerState", "", "t"),
            ("RWTexture2D", "float4", "o"),
        ];
        assert_eq!(names, expected);
    }

    #[test]
    fn a_bad_program_line_is_located() {
        let error = programs("a.hlsl", "\n// program A: pixel=main").unwrap_err();
        assert!(error.starts_with("a.hlsl:2: error: A needs"), "{error}");
    }
}
