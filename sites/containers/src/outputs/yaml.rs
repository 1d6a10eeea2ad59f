//! Writes a JSON value as block YAML that reads the same under YAML 1.1 and 1.2.
//!
//! Each string is on one line, so that scripts can find and patch it.

use serde_json::Value;

/// YAML 1.1 reads these as something other than text, in any case.
const RESERVED: [&str; 9] = ["y", "n", "yes", "no", "on", "off", "true", "false", "null"];

pub(super) fn document(value: &Value) -> String {
    lines(value).join("\n") + "\n"
}

fn lines(value: &Value) -> Vec<String> {
    let indented = |line: String| format!("  {line}");
    let mut all = Vec::new();
    match value {
        Value::Object(members) if is_block(value) => {
            for (key, member) in members {
                let (key, inner) = (scalar(key), lines(member));
                if is_block(member) {
                    all.push(format!("{key}:"));
                    all.extend(inner.into_iter().map(indented));
                } else {
                    all.push(format!("{key}: {}", inner.concat()))
                }
            }
        }
        Value::Array(items) if is_block(value) => {
            for mut inner in items.iter().map(|item| lines(item).into_iter()) {
                all.extend(inner.next().map(|first| format!("- {first}")));
                all.extend(inner.map(indented));
            }
        }
        Value::String(text) => all.push(scalar(text)),
        other => all.push(other.to_string()),
    }
    all
}

fn is_block(value: &Value) -> bool {
    value.as_object().is_some_and(|members| !members.is_empty())
        || value.as_array().is_some_and(|items| !items.is_empty())
}

fn scalar(text: &str) -> String {
    let is_plain = text.starts_with(|c: char| c.is_ascii_alphabetic() || c == '/')
        && (text.chars()).all(|c| c.is_ascii_alphanumeric() || "/._-:@".contains(c))
        && !text.ends_with(':')
        && !RESERVED.contains(&&*text.to_ascii_lowercase());
    if is_plain {
        return text.to_owned();
    }
    let escaped = text.chars().map(|c| match c {
        '"' | '\\' => format!("\\{c}"),
        ' '..='~' => c.to_string(),
        '\0'..='\u{ffff}' => format!("\\u{:04x}", u32::from(c)),
        _ => format!("\\U{:08x}", u32::from(c)),
    });
    format!("\"{}\"", escaped.collect::<String>())
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn quotes_whatever_could_be_read_as_something_else() {
        let value = json!({
            "a": [{ "image": "app:1", "ports": ["22:22", 80] }, "No", "a: b\n\"é😀"],
            "on": {},
        });
        let expected = r#"a:
  - image: app:1
    ports:
      - "22:22"
      - 80
  - "No"
  - "a: b\u000a\"\u00e9\U0001f600"
"on": {}
"#;
        assert_eq!(document(&value), expected);
    }
}
