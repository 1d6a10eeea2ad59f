//! Reads and extends env files. No diagnostic ever shows a value, or any part of one.

use std::collections::BTreeMap;
use std::fs::{OpenOptions, Permissions};
use std::io::{self, Read, Write};
use std::os::unix::fs::{OpenOptionsExt, PermissionsExt};
use std::path::Path;

use amber_compiler::{Diagnostic, ExcerptLine, Location, Source, Span, encoding};

/// Each `$NAME` can double a value, so a short file could otherwise fill the memory.
const MOST_EXPANDED: usize = 16 << 20;
/// Of a name in an error, which is copied to each value that uses the faulty one.
const LONGEST_SHOWN: usize = 200;
const MOST_WARNINGS: usize = 50;

#[derive(Clone)]
pub(super) struct Assignment {
    /// An error here matters only if the variable is one that amber needs.
    pub value: Result<String, Diagnostic>,
    pub location: Location,
    /// It gives a secret input, or was filled in from a variable that holds one.
    pub holds_secret: bool,
}

/// Whether a variable of this name and value gives a secret input.
pub(super) type IsSecret<'a> = &'a dyn Fn(&str, &str) -> bool;

/// The last assignment to each key.
pub(super) fn parse(
    source: &Source,
    environment: &BTreeMap<String, String>,
) -> Result<BTreeMap<String, Assignment>, Diagnostic> {
    parse_in_dialect(source, environment, &|_, _| false, None)
}

/// The same for a file that was written for other tools, such as Compose or python-dotenv. A quote
/// inside a value is part of it, and a `$` that the file itself cannot fill in stays as it is.
pub(super) fn parse_for_program(
    source: &Source,
    is_secret: IsSecret,
    warnings: &mut Vec<Diagnostic>,
) -> Result<BTreeMap<String, Assignment>, Diagnostic> {
    parse_in_dialect(source, &BTreeMap::new(), is_secret, Some(warnings))
}

fn parse_in_dialect(
    source: &Source,
    environment: &BTreeMap<String, String>,
    is_secret: IsSecret,
    warnings: Option<&mut Vec<Diagnostic>>,
) -> Result<BTreeMap<String, Assignment>, Diagnostic> {
    let text = source.text().replace("\r\n", "\n").replace('\r', "\n");
    let source = Source::new(source.name(), text);
    let mut parser = Parser {
        source: &source,
        environment,
        is_secret,
        warnings,
        at: 0,
        expanded: 0,
        assignments: BTreeMap::new(),
    };
    loop {
        // A byte-order mark turns up inside a file that was joined from two.
        parser.take_while(|c| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{1a}'));
        match parser.peek() {
            None => return Ok(parser.assignments),
            Some('#') => parser.skip_line(),
            Some(_) => parser.assignment()?,
        }
    }
}

struct Parser<'a> {
    source: &'a Source,
    environment: &'a BTreeMap<String, String>,
    is_secret: IsSecret<'a>,
    /// Present if the file is a program's.
    warnings: Option<&'a mut Vec<Diagnostic>>,
    at: usize,
    /// The bytes that every `$NAME` so far has stood for.
    expanded: usize,
    assignments: BTreeMap<String, Assignment>,
}

struct Value<'a> {
    key: &'a str,
    start: usize,
    text: String,
    unresolved: Option<Diagnostic>,
    has_kept_dollar: bool,
    holds_secret: bool,
}

impl<'a> Parser<'a> {
    fn assignment(&mut self) -> Result<(), Diagnostic> {
        let rest = self.rest().strip_prefix("export");
        if rest.is_some_and(|rest| rest.starts_with(is_blank) && !starts_with_equals(rest)) {
            self.at += "export".len();
            self.take_while(is_blank);
        }
        let start = self.at;
        let key = self.take_while(|c| c.is_alphanumeric() || matches!(c, '_' | '.' | '-'));
        if key.is_empty() || !starts_with_equals(self.rest()) {
            return Err(Diagnostic::error("this line is not `NAME=value`")
                .at(self.locate(start..start))
                .with_help("start a comment with `#`; put a value of several lines in quotes"));
        }
        let mut location = self.locate(start..self.at);
        location.excerpt.push(ExcerptLine {
            number: location.line,
            text: format!("{key}=…"),
            marked: Some(0..key.len()),
        });
        self.take_while(is_blank);
        self.next();
        let value = self.value(key)?;
        let assignment = Assignment {
            holds_secret: value.holds_secret || (self.is_secret)(key, &value.text),
            value: value.unresolved.map_or(Ok(value.text), Err),
            location,
        };
        self.assignments.insert(key.to_owned(), assignment);
        Ok(())
    }

    fn value(&mut self, key: &'a str) -> Result<Value<'a>, Diagnostic> {
        let mut blanks = self.take_while(is_blank);
        let mut value = Value {
            key: &key[..key.floor_char_boundary(LONGEST_SHOWN)],
            start: self.at,
            text: String::new(),
            unresolved: None,
            has_kept_dollar: false,
            holds_secret: false,
        };
        while let Some(c) = self.peek().filter(|&c| c != '\n') {
            if c == '#' && !blanks.is_empty() {
                break;
            }
            if self.at > value.start {
                value.text.push_str(blanks);
            }
            let may_quote = self.warnings.is_none() || self.at == value.start;
            self.next();
            match c {
                '\'' | '"' if may_quote => self.quoted(c, &mut value)?,
                '$' => self.expand(&mut value),
                _ => value.text.push(c),
            }
            blanks = self.take_while(is_blank);
        }
        self.skip_line();
        Ok(value)
    }

    fn quoted(&mut self, quote: char, value: &mut Value) -> Result<(), Diagnostic> {
        let opening = self.at - 1;
        // A stray quote inside a word would otherwise swallow the assignments below it.
        let may_span_lines = opening == value.start;
        while let Some(c) = self.peek().filter(|&c| c != '\n' || may_span_lines) {
            self.next();
            match c {
                _ if c == quote => return Ok(()),
                '\\' if quote == '"' => value.text.push(self.escaped()),
                '$' if quote == '"' => self.expand(value),
                _ => value.text.push(c),
            }
        }
        let message = format!("a {quote} in the value of `{}` is never closed", value.key);
        let other = if quote == '"' { "single" } else { "double" };
        let error = Diagnostic::error(message)
            .at(self.locate(opening..opening + 1))
            .with_help(format!(
                "close it, or, if it is part of the value, put the whole value in {other} quotes"
            ));
        if may_span_lines {
            return Err(error);
        }
        // The other lines are not in doubt, and this one may be meant for a program's `env_file`.
        value.unresolved = Some(error);
        Ok(())
    }

    fn escaped(&mut self) -> char {
        let meant = match self.peek() {
            Some('n') => '\n',
            Some(c @ ('\\' | '"' | '\'' | '$')) => c,
            _ => return '\\',
        };
        self.next();
        meant
    }

    /// Called just after a `$`.
    fn expand(&mut self, value: &mut Value) {
        let is_for_program = self.warnings.is_some();
        let plain = reference(self.rest()).map(|(name, length)| (name, None, length));
        let found = plain.or_else(|| with_fallback(self.rest()).filter(|_| is_for_program));
        let Some((name, fallback, length)) = found else {
            if self.rest().starts_with('{') {
                self.warn_of_dollar(value, self.at - 1..self.at);
            }
            return value.text.push('$');
        };
        let span = self.at - 1..self.at + length;
        self.at += length;
        if value.unresolved.is_some() {
            return;
        }
        let earlier = self.assignments.get(name).map(|a| a.value.as_ref());
        let known = self.environment.get(name).map(Ok).or(earlier);
        let is_empty = matches!(known, Some(Ok(text)) if text.is_empty());
        match fallback {
            Some((also_if_empty, text)) if known.is_none() || (is_empty && also_if_empty) => {
                return value.text.push_str(text);
            }
            None if known.is_none() && is_for_program => {
                value.text.push_str(&self.source.text()[span.clone()]);
                return self.warn_of_dollar(value, span);
            }
            _ => {}
        }
        let fault = match known {
            Some(Ok(text)) if self.expanded + text.len() <= MOST_EXPANDED => {
                self.expanded += text.len();
                value.holds_secret |= self.assignments.get(name).is_some_and(|a| a.holds_secret);
                return value.text.push_str(text);
            }
            Some(Err(cause)) => return value.unresolved = Some(cause.clone()),
            Some(Ok(_)) => "makes the file grow by more than 16 MiB",
            None => "starts the name of a variable that is not set",
        };
        let error = Diagnostic::error(format!("a `$` in the value of `{}` {fault}", value.key))
            .at(self.locate(span))
            .with_help("to keep the `$`, put the value in single quotes");
        value.unresolved = Some(error);
    }

    fn warn_of_dollar(&mut self, value: &mut Value, span: Span) {
        let is_wanted = self
            .warnings
            .as_ref()
            .is_some_and(|all| all.len() < MOST_WARNINGS);
        if !is_wanted || std::mem::replace(&mut value.has_kept_dollar, true) {
            return;
        }
        let message = format!("a `$` in the value of `{}` is kept as it is", value.key);
        let warning = Diagnostic::warning(message).at(self.locate(span)).with_help(
            "only a variable from an earlier line is filled in; if you mean a `$`, put the value in single quotes",
        );
        if let Some(warnings) = &mut self.warnings {
            warnings.push(warning);
        }
    }

    fn locate(&self, span: Span) -> Location {
        let mut location = self.source.locate(span);
        location.excerpt.clear();
        location
    }

    fn rest(&self) -> &'a str {
        &self.source.text()[self.at..]
    }

    fn peek(&self) -> Option<char> {
        self.rest().chars().next()
    }

    fn next(&mut self) -> Option<char> {
        self.peek().inspect(|c| self.at += c.len_utf8())
    }

    fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        let rest = self.rest();
        let length = rest.find(|c| !wanted(c)).unwrap_or(rest.len());
        self.at += length;
        &rest[..length]
    }

    fn skip_line(&mut self) {
        self.take_while(|c| c != '\n');
    }
}

fn is_blank(c: char) -> bool {
    c.is_whitespace() && c != '\n'
}

fn starts_with_equals(text: &str) -> bool {
    text.trim_start_matches(is_blank).starts_with('=')
}

/// The `NAME` or `{NAME}` that `text` starts with, and its length as written.
fn reference(text: &str) -> Option<(&str, usize)> {
    let braced = text.strip_prefix('{');
    let inside = braced.unwrap_or(text);
    let after = inside.trim_start_matches(|c: char| c.is_ascii_alphanumeric() || c == '_');
    let name = &inside[..inside.len() - after.len()];
    match braced {
        _ if name.starts_with(|c: char| c.is_ascii_digit()) || name.is_empty() => None,
        Some(_) => after.starts_with('}').then_some((name, name.len() + 2)),
        None => Some((name, name.len())),
    }
}

/// Whether it also stands for an empty value, and its text.
type Fallback<'a> = (bool, &'a str);

/// The same for `{NAME:-FALLBACK}` and `{NAME-FALLBACK}`.
fn with_fallback(text: &str) -> Option<(&str, Option<Fallback<'_>>, usize)> {
    let inside = text.strip_prefix('{')?;
    let (inside, after) = inside.split_at(inside.find(['}', '$', '"', '\n'])?);
    let (name, length) = reference(inside).filter(|_| after.starts_with('}'))?;
    let rest = &inside[length..];
    let fallback = rest.strip_prefix(':').unwrap_or(rest).strip_prefix('-')?;
    Some((
        name,
        Some((rest.starts_with(':'), fallback)),
        inside.len() + 2,
    ))
}

/// Adds assignments at the end, in the file's own encoding and line ends, and makes it private.
pub fn append_to_env_file(path: &Path, values: &BTreeMap<String, String>) -> io::Result<()> {
    if let Some((key, _)) = values.iter().find(|(_, value)| value.contains('\r')) {
        return Err(io::Error::other(format!(
            "the value of {key} has a carriage return, which would be read back as a line feed; \
             give it in the environment instead"
        )));
    }
    let mut options = OpenOptions::new();
    let mut file = (options.read(true).append(true).create(true).mode(0o600)).open(path)?;
    let mut before = Vec::new();
    file.read_to_end(&mut before)?;
    let encoding::Decoded { mut text, encoding } =
        encoding::decode(&before).map_err(|error| io::Error::other(format!("it {error}")))?;
    let line_end = if text.contains("\r\n") { "\r\n" } else { "\n" };
    if !text.is_empty() && !text.ends_with(['\n', '\r']) {
        text.push_str(line_end);
    }
    for (key, value) in values {
        text += &format!("{key}={}{line_end}", quote(value));
    }
    file.set_permissions(Permissions::from_mode(0o600))?;
    let written = file.write_all(&encoding.encode(&text)[before.len()..]);
    // Half an assignment would be read as a whole one.
    written.or_else(|error| file.set_len(before.len() as u64).and(Err(error)))
}

fn quote(value: &str) -> String {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "_-./:@+,".contains(c);
    if value.chars().all(is_plain) {
        return value.to_owned();
    }
    if !value.contains(['\'', '\n']) {
        return format!("'{value}'");
    }
    let escapes = [("\\", r"\\"), ("\"", "\\\""), ("$", r"\$"), ("\n", r"\n")];
    let escaped = (escapes.iter()).fold(value.to_owned(), |text, (c, e)| text.replace(c, e));
    format!("\"{escaped}\"")
}

#[cfg(test)]
mod tests {
    use amber_compiler::Style;
    use amber_compiler::encoding::Encoding;
    use proptest::prelude::*;

    use super::*;

    fn value_of_a(text: &str) -> Result<String, String> {
        let environment = [("HOST".to_owned(), "outer".to_owned())].into();
        let style = Style {
            colour: false,
            base: Path::new("/"),
        };
        let parsed = parse(&Source::new("/.env", text), &environment);
        let value = parsed.and_then(|mut all| all.remove("A").expect("A is assigned").value);
        value.map_err(|error| error.render(style))
    }

    #[test]
    fn reads_the_documented_dialect() {
        for (text, expected) in [
            ("export A = two  words  # why", "two  words"),
            ("A=1\r\nA=2\r\n", "2"),
            ("A=#1#2", "#1#2"),
            ("A= # nothing", ""),
            ("A='$HOST \\n\r\nb '", "$HOST \\n\nb "),
            (r#"A="\n\\\"\'\$HOST\d""#, "\n\\\"'$HOST\\d"),
            ("HOST=inner\nB=b\nA=$HOST/${B}c", "outer/bc"),
            ("A=5$ $1 ${X:-d} $", "5$ $1 ${X:-d} $"),
            (r"A=C:\new", r"C:\new"),
            ("A=a'b c'\"d\"", "ab cd"),
            ("OTHER=it's\nA=1", "1"),
            ("OTHER=$UNSET\nexport=1\n\u{feff}A=1", "1"),
        ] {
            assert_eq!(value_of_a(text).as_deref(), Ok(expected), "{text}");
        }
    }

    #[test]
    fn a_programs_file_is_read_as_other_tools_read_it() {
        for (text, expected, warns) in [
            ("A=it's \"so\" # why", "it's \"so\"", false),
            (r#"A={"a":"b"}"#, r#"{"a":"b"}"#, false),
            ("B=b\r\nexport A=\"$B ${B}\"\r\n", "b b", false),
            ("B=\nA=${B:-x}/${B-y}/${C-z}/${C:-}", "x//z/", false),
            ("B=b\nA=${B:-x}", "b", false),
            ("A=django-insecure-$k#(2$j", "django-insecure-$k#(2$j", true),
            ("A=${HOME}/x", "${HOME}/x", true),
            ("A=${B:?why}", "${B:?why}", true),
            ("A='$HOME'", "$HOME", false),
        ] {
            let mut warnings = Vec::new();
            let parsed =
                parse_for_program(&Source::new("/.env", text), &|_, _| false, &mut warnings);
            let value = parsed.ok().and_then(|mut all| all.remove("A")?.value.ok());
            assert_eq!(value.as_deref(), Some(expected), "{text}");
            assert_eq!(warnings.len(), usize::from(warns), "{text}");
        }
    }

    #[test]
    fn refuses_what_it_would_misread_without_showing_it() {
        for (text, position, advice) in [
            ("\nA=pa$$hunter", ".env:2:6", "single quotes"),
            ("B=x$hunter\nA=$B", ".env:1:4", "single quotes"),
            ("A=hunter's\nB=it's", ".env:1:9", "double quotes"),
            ("A=\"hunter", ".env:1:3", "never closed"),
            ("A=-----BEGIN\nhunter\n", ".env:2:1", "several lines"),
            ("A: hunter", ".env:1:1", "NAME=value"),
        ] {
            let error = value_of_a(text).unwrap_err();
            assert!(
                error.contains(position) && error.contains(advice),
                "{error}"
            );
            assert!(!error.contains("hunter"), "{error}");
        }
    }

    #[test]
    fn a_value_cannot_grow_without_bound() {
        let text = format!("A=0123456789\n{}", "A=$A$A\n".repeat(64));
        assert!(value_of_a(&text).unwrap_err().contains("16 MiB"));
    }

    #[test]
    fn many_copies_cannot_fill_the_memory() {
        let copies: String = (0..64).map(|n| format!("COPY{n}=$B\n")).collect();
        let text = format!("B=x\n{}{copies}A=$B", "B=$B$B\n".repeat(20));
        assert!(value_of_a(&text).is_err_and(|error| error.contains("16 MiB")));

        let name = "N".repeat(10_000);
        let error = value_of_a(&format!("{name}=$UNSET\nA=${name}")).unwrap_err();
        assert!(error.len() < 1000);
    }

    #[test]
    fn a_value_that_would_not_read_back_is_not_appended() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join(".env");
        let error = append_to_env_file(&path, &[("A".into(), "a\r\nb".into())].into());
        assert!(error.unwrap_err().to_string().contains("carriage return"));
        assert!(!path.exists());
    }

    #[test]
    fn appending_keeps_the_encoding_and_line_ends() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join(".env");
        std::fs::write(&path, Encoding::Utf16Le.encode("# mine\r\nB=1")).unwrap();
        append_to_env_file(&path, &[("A".into(), "a b".into())].into()).unwrap();
        let expected = Encoding::Utf16Le.encode("# mine\r\nB=1\r\nA='a b'\r\n");
        assert_eq!(std::fs::read(&path).unwrap(), expected);
        assert_eq!(path.metadata().unwrap().permissions().mode() & 0o777, 0o600);
    }

    proptest! {
        #[test]
        fn a_quoted_value_reads_back(value in "[a$#='\"\\\\ \n{}né]*") {
            prop_assert_eq!(value_of_a(&format!("A={}\nB=1", quote(&value))), Ok(value));
        }

        #[test]
        fn no_text_panics(text in "[Aé$#='\"\\\\ \r\n{}:-]*") {
            let source = Source::new(".env", text);
            let _ = parse(&source, &BTreeMap::new());
            let _ = parse_for_program(&source, &|_, _| false, &mut Vec::new());
        }
    }
}
