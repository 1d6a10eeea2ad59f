//! The calls between programs: a table of them, and one in full.

mod json;
mod sheet;
mod table;
mod tabs;

pub use sheet::{Sheet, SheetView};
pub use table::{Call, CallTable, Progress, duration_text};
pub use tabs::{EdgeTab, EdgeTabs};

/// The byte ranges of a text that a search matches.
pub type Highlighter<'a> = &'a dyn Fn(&str) -> Vec<std::ops::Range<usize>>;
