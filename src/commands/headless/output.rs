//! Text for people, in which nothing from a file or a program acts as a control code.

use std::io::{self, Write};
use std::time::SystemTime;

use amber_compiler::harmless;
use amber_workbench::wording::time_span;
use unicode_width::UnicodeWidthStr;

/// Prints progress or a warning to standard error, ignoring write errors.
pub fn print_status(text: &str) {
    let lines: String = text.lines().map(|line| harmless(line) + "\n").collect();
    let _ = io::stderr().write_all(lines.as_bytes());
}

/// Columns as wide as their widest cell.
pub fn table<const N: usize>(rows: impl IntoIterator<Item = [String; N]>) -> String {
    let rows: Vec<[String; N]> = rows
        .into_iter()
        .map(|row| row.map(|c| harmless(&c)))
        .collect();
    let widest = |column: usize| rows.iter().map(|row| row[column].width()).max();
    let widths: [usize; N] = std::array::from_fn(|column| widest(column).unwrap_or_default());
    let lines = rows.iter().map(|row| {
        let pad =
            |(cell, width): (&String, usize)| cell.clone() + &" ".repeat(width - cell.width() + 2);
        let line: String = row.iter().zip(widths).map(pad).collect();
        format!("{}\n", line.trim_end())
    });
    lines.collect()
}

pub fn age(since: SystemTime) -> String {
    time_span(since.elapsed().unwrap_or_default())
}
