//! What a pane asks of the workbench.

use amber_control::Notice;

#[derive(Clone, Debug, PartialEq)]
pub enum Effect {
    Select(String),
    Copy(String),
    Notice(Notice),
}
