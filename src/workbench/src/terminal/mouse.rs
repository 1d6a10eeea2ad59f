//! Mouse events as xterm reports them to a program that asked.

use crossterm::event::{KeyModifiers, MouseButton, MouseEvent, MouseEventKind};
use ratatui::layout::Rect;
use vt100::{MouseProtocolEncoding as Encoding, MouseProtocolMode as Mode};

const RELEASE: u32 = 3;
const MOTION: u32 = 32;
const WHEEL: u32 = 64;
/// The older encodings send each number as a character, this much higher.
const BIAS: u32 = 32;

/// `None` if the program did not ask for such an event, or its encoding cannot tell it.
pub(super) fn report(event: MouseEvent, area: Rect, screen: &vt100::Screen) -> Option<Vec<u8>> {
    let mode = screen.mouse_protocol_mode();
    let number = |button| match button {
        MouseButton::Left => 0,
        MouseButton::Middle => 1,
        MouseButton::Right => 2,
    };
    let is_sgr = screen.mouse_protocol_encoding() == Encoding::Sgr;
    let button = match (event.kind, mode) {
        (_, Mode::None) | (MouseEventKind::Up(_), Mode::Press) => return None,
        (MouseEventKind::Down(button), _) => number(button),
        (MouseEventKind::Up(button), _) if is_sgr => number(button),
        (MouseEventKind::Up(_), _) => RELEASE,
        (MouseEventKind::Drag(b), Mode::ButtonMotion | Mode::AnyMotion) => MOTION + number(b),
        (MouseEventKind::Moved, Mode::AnyMotion) => MOTION + RELEASE,
        (MouseEventKind::Drag(_) | MouseEventKind::Moved, _) => return None,
        (MouseEventKind::ScrollUp, _) => WHEEL,
        (MouseEventKind::ScrollDown, _) => WHEEL + 1,
        (MouseEventKind::ScrollLeft, _) => WHEEL + 2,
        (MouseEventKind::ScrollRight, _) => WHEEL + 3,
    };
    let held = |modifier| u32::from(event.modifiers.contains(modifier));
    let code = button
        + 4 * held(KeyModifiers::SHIFT)
        + 8 * held(KeyModifiers::ALT)
        + 16 * held(KeyModifiers::CONTROL);
    let within = |at: u16, start, length: u16| {
        u32::from(at.saturating_sub(start).min(length.saturating_sub(1))) + 1
    };
    let column = within(event.column, area.x, area.width);
    let row = within(event.row, area.y, area.height);
    let biased = [code, column, row].into_iter().map(|value| value + BIAS);
    match screen.mouse_protocol_encoding() {
        Encoding::Sgr => {
            let is_release = matches!(event.kind, MouseEventKind::Up(_));
            let end = if is_release { 'm' } else { 'M' };
            Some(format!("\x1b[<{code};{column};{row}{end}").into_bytes())
        }
        Encoding::Utf8 => {
            let values: String = biased.map(char::from_u32).collect::<Option<_>>()?;
            Some(format!("\x1b[M{values}").into_bytes())
        }
        Encoding::Default => {
            let values = biased.map(|value| u8::try_from(value).ok());
            b"\x1b[M".map(Some).into_iter().chain(values).collect()
        }
    }
}
