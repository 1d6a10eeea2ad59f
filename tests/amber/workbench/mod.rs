//! The workbench's own behaviour, in a real terminal.

mod editing;
mod picture;
mod starting;
mod terminal;

use crate::harness::{Project, Terminal};

/// `examples/hello` with nothing started, which needs no sandbox.
fn stopped(project: &Project) -> Terminal {
    let terminal = project.in_terminal(&["tui", "--no-start"], 80, 24);
    terminal.wait_for("3 stopped");
    let screen = terminal.screen();
    assert!(screen.alternate_screen() && screen.bracketed_paste());
    assert_eq!(
        screen.mouse_protocol_mode(),
        vt100::MouseProtocolMode::ButtonMotion
    );
    terminal
}

#[track_caller]
fn assert_ends_well(terminal: &mut Terminal) {
    assert!(terminal.wait_for_exit().success(), "{}", terminal.text());
    terminal.wait_until_restored();
}
