//! Limits the size of a tool's result, and removes source excerpts from it.

use serde_json::Value;

const LARGEST_ANSWER: usize = 48 << 10;
/// Lists that are cut from the front, since their newest items matter most.
const HISTORY_FIELDS: [&str; 4] = ["lines", "last_lines", "calls", "events"];
/// The longest text and the longest list, tried in turn.
const LIMITS: [(usize, usize); 8] = [
    (16 << 10, 500),
    (2000, 500),
    (1000, 200),
    (1000, 100),
    (500, 50),
    (300, 20),
    (200, 5),
    (100, 1),
];

/// Sets `truncated` if anything had to be cut.
pub(super) fn fit(mut answer: Value) -> Value {
    drop_excerpts(&mut answer);
    let mut was_cut = false;
    for (text, list) in LIMITS {
        was_cut |= cut(&mut answer, "", text, list);
        answer["truncated"] = was_cut.into();
        if answer.to_string().len() <= LARGEST_ANSWER {
            break;
        }
    }
    answer
}

/// A line of a file that does not compile may hold a secret that amber cannot recognise.
fn drop_excerpts(value: &mut Value) {
    match value {
        Value::Array(items) => items.iter_mut().for_each(drop_excerpts),
        Value::Object(members) => {
            members.remove("excerpt");
            members.values_mut().for_each(drop_excerpts);
        }
        _ => {}
    }
}

fn cut(value: &mut Value, name: &str, longest_text: usize, longest_list: usize) -> bool {
    let mut was_cut = false;
    match value {
        Value::String(text) if text.len() > longest_text => {
            text.replace_range(text.floor_char_boundary(longest_text).., "…");
            was_cut = true;
        }
        Value::Array(items) => {
            let excess = items.len().saturating_sub(longest_list);
            if HISTORY_FIELDS.contains(&name) {
                drop(items.drain(..excess))
            } else {
                items.truncate(longest_list)
            }
            was_cut = excess > 0;
            for item in items {
                was_cut |= cut(item, "", longest_text, longest_list);
            }
        }
        Value::Object(members) => {
            for (name, member) in members {
                was_cut |= cut(member, name, longest_text, longest_list);
            }
        }
        _ => {}
    }
    was_cut
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn keeps_the_first_problems_and_the_last_lines() {
        let many = Vec::from_iter((0..2000).map(|n| format!("{n} {}", "é".repeat(2000))));
        let answer = fit(json!({ "diagnostics": many, "lines": many }));
        assert!(answer.to_string().len() <= LARGEST_ANSWER);
        assert_eq!(answer["truncated"], true);
        assert!(answer["diagnostics"][0].as_str().unwrap().starts_with("0 "));
        let last = answer["lines"].as_array().unwrap().last().unwrap();
        assert!(last.as_str().unwrap().starts_with("1999 "));
        assert_eq!(
            fit(json!({ "lines": ["a"] })),
            json!({ "lines": ["a"], "truncated": false })
        );
    }
}
