//! Evaluates HLSL's constant expressions as its compiler folds them: integers in 32 bits, and floats in
//! double precision until they are stored.

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Scalar {
    Bool(bool),
    Int(i32),
    Uint(u32),
    Float(f64),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum ScalarType {
    Bool,
    Int,
    Uint,
    Float,
}

/// One scalar, or the elements of a vector or an array.
pub(crate) type Value = Vec<Scalar>;

/// From the loosest binding to the tightest.
const BINARY_OPERATORS: [&[&str]; 6] = [&["|"], &["^"], &["&"], &["<<", ">>"], &["+", "-"], &["*", "/", "%"]];

/// A type such as `uint3`, as its scalar and its width.
pub(crate) fn parse_type(name: &str) -> Option<(ScalarType, usize)> {
    let (scalar, width) = match name.strip_suffix(['2', '3', '4']) {
        Some(scalar) => (scalar, name[scalar.len()..].parse().ok()?),
        None => (name, 1),
    };
    let scalar = match scalar {
        "bool" => ScalarType::Bool,
        "int" => ScalarType::Int,
        "uint" => ScalarType::Uint,
        "float" => ScalarType::Float,
        _ => return None,
    };
    Some((scalar, width))
}

impl Scalar {
    pub(crate) fn to_f64(self) -> f64 {
        match self {
            Self::Bool(value) => value.into(),
            Self::Int(value) => value.into(),
            Self::Uint(value) => value.into(),
            Self::Float(value) => value,
        }
    }

    pub(crate) fn cast(self, to: ScalarType) -> Result<Self, String> {
        let (value, is_float) = (self.to_f64(), matches!(self, Self::Float(_)));
        let whole = value as i64;
        match to {
            ScalarType::Bool => Ok(Self::Bool(value != 0.0)),
            ScalarType::Float => Ok(Self::Float(value)),
            ScalarType::Int if !is_float || i32::try_from(whole).is_ok() => Ok(Self::Int(whole as i32)),
            ScalarType::Uint if !is_float || u32::try_from(whole).is_ok() => Ok(Self::Uint(whole as u32)),
            _ => Err(format!("{value} does not fit in its integer")),
        }
    }

    fn apply(self, operator: &str, other: Self) -> Result<Self, String> {
        if matches!(self, Self::Float(_)) || matches!(other, Self::Float(_)) {
            let (left, right) = (self.to_f64(), other.to_f64());
            return Ok(Self::Float(match operator {
                "+" => left + right,
                "-" => left - right,
                "*" => left * right,
                "/" => left / right,
                _ => return Err(format!("'{operator}' needs integers")),
            }));
        }
        // A shift keeps the type of its left side.
        let is_shift = matches!(operator, "<<" | ">>");
        let is_unsigned = matches!(self, Self::Uint(_)) || !is_shift && matches!(other, Self::Uint(_));
        let common = if is_unsigned { ScalarType::Uint } else { ScalarType::Int };
        let (left, right) = (self.cast(common)?.to_f64() as i64, other.cast(common)?.to_f64() as i64);
        let result = match operator {
            "/" | "%" if right == 0 => return Err("it divides by zero".into()),
            _ if is_shift && !(0..32).contains(&right) => return Err(format!("it shifts by {right} bits")),
            "+" => left + right,
            "-" => left - right,
            "*" => left.wrapping_mul(right),
            "/" => left / right,
            "%" => left % right,
            "<<" => left << right,
            ">>" => left >> right,
            "&" => left & right,
            "^" => left ^ right,
            _ => left | right,
        };
        Scalar::Uint(result as u32).cast(common)
    }
}

/// Splits code into names, numbers and operators.
pub(crate) fn tokens(code: &str) -> Vec<&str> {
    let (mut found, mut rest) = (Vec::new(), code.trim_start());
    while let Some(first) = rest.chars().next() {
        let is_number = rest.trim_start_matches('.').starts_with(|c: char| c.is_ascii_digit());
        let is_decimal = is_number && !rest.starts_with("0x") && !rest.starts_with("0X");
        let continues = |at: usize, c: char| match c {
            '.' => is_number,
            '+' | '-' => is_decimal && rest[..at].ends_with(['e', 'E']),
            _ => c.is_ascii_alphanumeric() || c == '_',
        };
        let length = match rest.char_indices().find(|&(at, c)| !continues(at, c)) {
            Some((0, _)) if rest.starts_with("<<") || rest.starts_with(">>") => 2,
            Some((0, _)) => first.len_utf8(),
            Some((end, _)) => end,
            None => rest.len(),
        };
        found.push(&rest[..length]);
        rest = rest[length..].trim_start();
    }
    found
}

/// The value of an expression or of a `{ list }`. `lookup` gives the value of a name.
pub(crate) fn evaluate(
    tokens: &[&str],
    lookup: &dyn Fn(&str) -> Result<Value, String>,
) -> Result<Value, String> {
    let mut parser = Parser { rest: tokens, lookup };
    let value = if parser.take("{") { parser.list("}") } else { parser.binary(0) }?;
    parser.rest.first().map_or(Ok(value), |extra| Err(format!("'{extra}' cannot be evaluated")))
}

struct Parser<'a> {
    rest: &'a [&'a str],
    lookup: &'a dyn Fn(&str) -> Result<Value, String>,
}

impl<'a> Parser<'a> {
    fn next(&mut self) -> Result<&'a str, String> {
        self.rest.split_off_first().copied().ok_or("the expression ends too soon".into())
    }

    fn take(&mut self, token: &str) -> bool {
        self.rest.first() == Some(&token) && self.next().is_ok()
    }

    fn expect(&mut self, token: &str) -> Result<(), String> {
        let found = self.next()?;
        if found == token { Ok(()) } else { Err(format!("'{found}' is where '{token}' should be")) }
    }

    fn list(&mut self, end: &str) -> Result<Value, String> {
        let mut elements = self.binary(0)?;
        while self.take(",") {
            elements.extend(self.binary(0)?);
        }
        self.expect(end).map(|()| elements)
    }

    fn binary(&mut self, level: usize) -> Result<Value, String> {
        let Some(operators) = BINARY_OPERATORS.get(level) else { return self.unary() };
        let mut left = self.binary(level + 1)?;
        while let Some(operator) = operators.iter().find(|operator| self.take(operator)) {
            left = by_element(&left, operator, &self.binary(level + 1)?)?;
        }
        Ok(left)
    }

    fn unary(&mut self) -> Result<Value, String> {
        if self.take("-") {
            return by_element(&self.unary()?, "*", &[Scalar::Int(-1)]);
        } else if self.take("~") {
            return by_element(&self.unary()?, "^", &[Scalar::Int(-1)]);
        } else if let ["(", name, ")", rest @ ..] = self.rest
            && let Some((scalar, 1)) = parse_type(name)
        {
            self.rest = rest;
            return construct(&self.unary()?, scalar, 1);
        }
        let value = self.primary()?;
        let index = if self.take(".") {
            let component = self.next()?;
            ["x", "y", "z", "w"].iter().position(|&name| name == component)
        } else if self.take("[") {
            let [index] = self.list("]")?[..] else { return Err("an index must be one number".into()) };
            usize::try_from(index.to_f64() as i64).ok()
        } else {
            return Ok(value);
        };
        Ok(vec![*index.and_then(|index| value.get(index)).ok_or("there is no such element")?])
    }

    fn primary(&mut self) -> Result<Value, String> {
        let token = self.next()?;
        if let Some((scalar, width)) = parse_type(token) {
            self.expect("(")?;
            return construct(&self.list(")")?, scalar, width);
        }
        match token {
            "(" => self.binary(0).and_then(|value| self.expect(")").map(|()| value)),
            "true" | "false" => Ok(vec![Scalar::Bool(token == "true")]),
            _ if token.starts_with(char::is_alphabetic) => (self.lookup)(token),
            _ => Ok(vec![literal(token).ok_or(format!("'{token}' cannot be evaluated"))?]),
        }
    }
}

pub(crate) fn construct(elements: &[Scalar], scalar: ScalarType, count: usize) -> Result<Value, String> {
    if elements.len() != count {
        return Err(format!("it has {} elements where {count} are needed", elements.len()));
    }
    elements.iter().map(|element| element.cast(scalar)).collect()
}

/// A scalar meets every element of a vector.
fn by_element(left: &[Scalar], operator: &str, right: &[Scalar]) -> Result<Value, String> {
    if left.len() != right.len() && left.len() > 1 && right.len() > 1 {
        return Err(format!("the two sides of '{operator}' differ in size"));
    }
    let pairs = left.iter().cycle().zip(right.iter().cycle()).take(left.len().max(right.len()));
    pairs.map(|(left, right)| left.apply(operator, *right)).collect()
}

fn literal(token: &str) -> Option<Scalar> {
    let token = token.to_lowercase();
    let digits = token.strip_suffix('u').unwrap_or(&token);
    let bits = match digits.strip_prefix("0x") {
        Some(hex) => u32::from_str_radix(hex, 16),
        None if digits.contains(['.', 'e']) => {
            return token.strip_suffix('f').unwrap_or(&token).parse().ok().map(Scalar::Float);
        }
        None => u32::from_str_radix(digits, if digits.starts_with('0') { 8 } else { 10 }),
    };
    let bits = bits.ok()?;
    Some(if token.ends_with('u') { Scalar::Uint(bits) } else { Scalar::Int(bits as i32) })
}
