//! The syntax of names, descriptors and generic signatures.

const MAX_DIMENSIONS: usize = 255;
const MAX_PARAMETERS: usize = 255;

/// Also keeps a name from leaving the folder in which it is looked up.
pub fn is_class_name(name: &str) -> bool {
    let mut previous = b'/';
    for byte in name.bytes() {
        if matches!(byte, b'.' | b';' | b'[' | b'\\' | b':' | 0) || (byte, previous) == (b'/', b'/')
        {
            return false;
        }
        previous = byte;
    }
    previous != b'/'
}

pub fn is_class_or_array_name(name: &str) -> bool {
    if name.starts_with('[') { is_field(name) } else { is_class_name(name) }
}

/// Splits off the first field descriptor.
fn split_field(text: &str) -> Option<(&str, &str)> {
    let dimensions = text.bytes().take_while(|&byte| byte == b'[').count();
    let length = match text.as_bytes().get(dimensions)? {
        b'Z' | b'B' | b'C' | b'S' | b'I' | b'J' | b'F' | b'D' => dimensions + 1,
        b'L' => text.find(';').filter(|&end| is_class_name(&text[dimensions + 1..end]))? + 1,
        _ => return None,
    };
    (dimensions <= MAX_DIMENSIONS).then(|| text.split_at(length))
}

pub fn is_field(text: &str) -> bool {
    matches!(split_field(text), Some((_, "")))
}

/// Visits the parameters of a method descriptor and gives its result, or `None` if it is malformed.
pub fn split_method<'a>(text: &'a str, mut parameter: impl FnMut(&'a str)) -> Option<&'a str> {
    let mut rest = text.strip_prefix('(')?;
    for _ in 0..=MAX_PARAMETERS {
        if let Some(result) = rest.strip_prefix(')') {
            return (result == "V" || is_field(result)).then_some(result);
        }
        let (first, others) = split_field(rest)?;
        parameter(first);
        rest = others;
    }
    None
}

/// For each parameter in a generic method signature, whether it is a type variable.
pub fn type_variable_parameters(signature: &str) -> Vec<bool> {
    let parameters = signature.split_once('(').map_or("", |(_, rest)| rest);
    let mut found = Vec::new();
    let (mut depth, mut in_name, mut in_array) = (0, false, false);
    for byte in parameters.bytes().take_while(|&byte| byte != b')') {
        match byte {
            b'<' => depth += 1,
            b'>' => depth -= 1,
            b';' if depth == 0 => in_name = false,
            _ if in_name => {}
            b'[' => in_array = true,
            _ => {
                found.push(byte == b'T' && !in_array);
                (in_name, in_array) = (matches!(byte, b'T' | b'L'), false);
            }
        }
    }
    found
}
