//! The Python dictionaries in which NetworkX writes the attributes of an edge.

/// The text of the value of `key`, not counting keys of nested dictionaries or within strings.
pub fn value<'a>(dictionary: &'a str, key: &str) -> Option<&'a str> {
    let (mut quote, mut is_escaped, mut depth) = (None, false, 0);
    let ends_item = |c| {
        match (quote, c) {
            _ if is_escaped => is_escaped = false,
            (Some(_), '\\') => is_escaped = true,
            (Some(open), _) if open == c => quote = None,
            (None, '\'' | '"') => quote = Some(c),
            (None, '(' | '[' | '{') => depth += 1,
            (None, ')' | ']' | '}') => depth -= 1,
            _ => {}
        }
        c == ',' && quote.is_none() && depth == 0
    };
    let mut items = dictionary.strip_prefix('{')?.strip_suffix('}')?.split(ends_item);
    let value = items.find_map(|item| {
        let (name, value) = item.split_once(':')?;
        name.trim().trim_matches(['\'', '"']).eq_ignore_ascii_case(key).then_some(value.trim())
    })?;
    // NumPy 2 prints a scalar as `np.float64(2.5)`, and a file that was read may leave `'2.5'`.
    let call = value.strip_prefix("np.").and_then(|call| call.strip_suffix(')')?.split_once('('));
    Some(call.map_or(value, |(_, number)| number).trim_matches(['\'', '"']))
}
