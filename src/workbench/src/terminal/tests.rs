use amber_control::{RunPhase, State};
use crossterm::event::KeyModifiers;
use proptest::prelude::*;
use ratatui::style::{Color, Modifier};

use super::*;
use crate::tests::panes::*;

fn terminals(printed: &str) -> Terminals {
    let mut terminals = Terminals::default();
    terminals.apply(&topology(["/tty", "/web"]));
    terminals.apply(&status("/tty", State::Running));
    terminals.apply(&Event::Phase(RunPhase::Running));
    terminals.select(Some("/tty"));
    draw(&mut terminals, 30, 5);
    terminals.take_commands();
    terminals.apply(&output("/tty", 0, printed));
    terminals
}

fn draw(terminals: &mut Terminals, width: u16, height: u16) -> (Picture, Option<Position>) {
    let mut cursor = None;
    let picture = Picture::of(width, height, |area, buffer| {
        cursor = terminals.draw(area, buffer, &Theme::default());
        assert!(cursor.is_none_or(|cursor| area.contains(cursor)));
    });
    (picture, cursor)
}

fn typed(terminals: &mut Terminals) -> String {
    let inputs = terminals
        .take_commands()
        .into_iter()
        .map(|command| match command {
            Command::Program {
                command: ProgramCommand::Input(bytes),
                ..
            } => bytes.escape_ascii().to_string(),
            other => panic!("{other:?} is not input"),
        });
    inputs.collect()
}

#[test]
fn shows_the_screen_with_its_colours_and_cursor() {
    let mut terminals =
        terminals("$ vi\r\n\x1b[?1049h\x1b[H日本語\x1b[5;1H\x1b[7;32m-- INSERT --\x1b[2;4H");
    let (picture, cursor) = draw(&mut terminals, 30, 5);
    picture.snapshot("terminal_full_screen");
    let cell = picture.cell("INSERT");
    assert_eq!(
        (cell.fg, cell.modifier),
        (Color::Indexed(2), Modifier::REVERSED)
    );
    assert_eq!(cursor, Some(Position::new(4, 2)));
    terminals.apply(&output("/tty", 0, "\x1b[?1049l\x1b[?25l"));
    let (picture, cursor) = draw(&mut terminals, 30, 5);
    assert_eq!((picture.rows()[0].as_str(), cursor), ("$ vi", None));
}

#[test]
fn understands_more_than_vt100_and_survives_its_faults() {
    let check = |printed: &str, expected: &str| {
        let text = draw(&mut terminals(printed), 30, 5).0.text();
        assert_eq!(text.trim_end(), expected);
    };
    check("\x1b(0lqk\x1b(Blqk", "┌─┐lqk");
    check("a\x1b[s\x1bEb\x1b[uc", "ac\nb");
    check("a\x1b]0;never closed\n\rlater", "a\nlater");
    check("a\u{202e}b", "ab");
    check("\x1b[5;30H❤\u{fe0f}\x1b[4;30Hx\x1b[2J", "");
}

#[test]
fn scrolls_back_until_a_key_is_typed() {
    let mut terminals = terminals(&(0..20).map(|n| format!("row {n}\r\n")).collect::<String>());
    terminals.act(Action::Top);
    draw(&mut terminals, 30, 5)
        .0
        .snapshot("terminal_scrollback");
    terminals.key(KeyCode::Enter.into());
    draw(&mut terminals, 30, 5).0.find("row 19");
}

#[test]
fn keys_are_sent_as_xterm_would() {
    use KeyCode::*;
    let (none, control, alt) = (KeyModifiers::NONE, KeyModifiers::CONTROL, KeyModifiers::ALT);
    let cases = [
        ("", Char('é'), none, r"\xc3\xa9"),
        ("", Char('c'), control, r"\x03"),
        ("", Char('4'), control, r"\x1c"),
        ("", Char('b'), alt, r"\x1bb"),
        ("", Backspace, none, r"\x7f"),
        ("", BackTab, KeyModifiers::SHIFT, r"\x1b[Z"),
        ("", Up, none, r"\x1b[A"),
        ("\x1b[?1h", Up, none, r"\x1bOA"),
        ("\x1b[?1h", Left, control, r"\x1b[1;5D"),
        ("", Delete, alt, r"\x1b[3;3~"),
        ("", F(1), none, r"\x1bOP"),
        ("", F(12), none, r"\x1b[24~"),
    ];
    for (modes, code, modifiers, expected) in cases {
        let mut terminals = terminals(modes);
        terminals.key(KeyEvent::new(code, modifiers));
        assert_eq!(typed(&mut terminals), expected);
    }
}

#[test]
fn a_paste_cannot_escape_its_brackets() {
    let mut terminals = terminals("\x1b[?2004h");
    terminals.paste("a\r\nb\x1b[201~c\n");
    assert_eq!(typed(&mut terminals), r"\x1b[200~a\rb[201~c\r\x1b[201~");
}

#[test]
fn the_mouse_reaches_only_programs_that_asked() {
    let sent = |modes, kind, is_typing| {
        let mut terminals = terminals(modes);
        terminals.mouse(mouse(kind, Position::new(3, 2)), is_typing);
        typed(&mut terminals)
    };
    let (press, drag) = (MouseEventKind::Down(LEFT), MouseEventKind::Drag(LEFT));
    assert_eq!(sent("", press, true), "");
    assert_eq!(sent("\x1b[?1000h", press, false), "");
    assert_eq!(sent("\x1b[?1000h", drag, true), "");
    assert_eq!(sent("\x1b[?1000h", press, true), r#"\x1b[M #\""#);
    assert_eq!(sent("\x1b[?1002;1006h", drag, true), r"\x1b[<32;3;2M");
    assert_eq!(
        sent("\x1b[?1049h", MouseEventKind::ScrollUp, true),
        r"\x1b[A".repeat(3)
    );
}

#[test]
fn questions_are_answered_unless_they_are_replayed() {
    let questions = "ab\x1b[6n\x1b[c\x1b[18t\x1b[?2004$p\x1b]52;c;?\x07";
    let answers = r"\x1b[1;3R\x1b[?62;22c\x1b[8;5;30t\x1b[?2004;2$y";
    assert_eq!(typed(&mut terminals(questions)), answers);
    let mut attached = Terminals::default();
    attached.apply(&topology(["/tty"]));
    attached.apply(&output("/tty", 0, questions));
    assert_eq!(typed(&mut attached), "");
}

#[test]
fn a_size_is_sent_once() {
    let mut terminals = terminals("");
    (0..2).for_each(|_| _ = draw(&mut terminals, 40, 9));
    let (moniker, command) = (
        "/tty".into(),
        ProgramCommand::Resize {
            rows: 9,
            columns: 40,
        },
    );
    assert_eq!(
        terminals.take_commands(),
        [Command::Program { moniker, command }]
    );
}

#[test]
fn modes_are_reset_only_once_the_program_is_gone() {
    let mut terminals = terminals("$ vi\r\n\x1b[?1049h\x1b[?25l\x1b[Hediting\x1b]0;");
    terminals.apply(&marker("/tty", 1, "cannot be paused"));
    terminals.apply(&status("/tty", State::Running));
    draw(&mut terminals, 30, 5).0.find("editing");
    terminals.apply(&marker("/tty", 2, "stopped"));
    terminals.apply(&status("/tty", State::Stopped));
    let (picture, cursor) = draw(&mut terminals, 30, 5);
    assert_eq!(picture.text().trim_end(), "$ vi\nstopped");
    assert_eq!(cursor, Some(Position::new(1, 3)));
}

proptest! {
    #[test]
    fn stays_within_any_area(bytes in wild_output(), gestures in gestures()) {
        let (mut terminals, mut size) = (terminals("\x1b[?1003h"), (0, 0));
        for gesture in gestures {
            terminals.apply(&output("/tty", 0, bytes.clone()));
            match gesture {
                Gesture::Act(action) => drop(terminals.act(action)),
                Gesture::Mouse(event) => terminals.mouse(event, true),
                Gesture::Resize(width, height) => size = (width, height),
            }
            draw(&mut terminals, size.0, size.1);
        }
    }
}
