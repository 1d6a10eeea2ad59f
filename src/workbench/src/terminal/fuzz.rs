//! A program's output, from its bytes to the cells of its terminal.

use amber_compiler::harmless;
use amber_widgets::terminal::TerminalView;
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::widgets::Widget;

use super::emulator::Emulator;

/// Starts each stretch of output. The byte after it is the pane's new width and height.
const RESIZE: u8 = 0xfe;

#[test]
fn any_output_at_any_size_becomes_safe_cells() {
    let seeds = amber_fuzz::outputs().into_iter();
    let seeds = seeds.map(|output| [&[0xc5][..], &*output, &[RESIZE, 0x32], &output].concat());
    amber_fuzz::check(seeds, |bytes| {
        let (mut whole, mut cut) = (Emulator::default(), Emulator::default());
        let stretches = bytes.split(|&byte| byte == RESIZE);
        for (&size, output) in stretches.filter_map(<[u8]>::split_first) {
            let area = Rect::new(0, 0, (size >> 4).into(), (size & 0xf).into());
            whole.resize(area.as_size());
            cut.resize(area.as_size());
            let answers = whole.feed(output);
            let pieces = amber_fuzz::pieces(output);
            let all_answers: String = pieces.map(|piece| cut.feed(piece)).collect();
            assert!(all_answers.starts_with(&answers));
            assert!(!all_answers.contains(['\r', '\n']));
            assert_eq!(drawn(&whole, area), drawn(&cut, area));
        }
        let screen = |emulator: &Emulator| emulator.screen().state_formatted();
        assert_eq!(screen(&whole), screen(&cut));
        whole.scroll(3);
        let _copied = whole.screen().contents();
        whole.write_marker("stopped");
        assert!(!whole.screen().alternate_screen() && !whole.screen().hide_cursor());
    });
}

fn drawn(emulator: &Emulator, area: Rect) -> Buffer {
    let (screen, mut buffer) = (emulator.screen(), Buffer::empty(area));
    TerminalView { screen }.render(area, &mut buffer);
    let text: String = buffer.content.iter().map(|cell| cell.symbol()).collect();
    assert_eq!(text, harmless(&text));
    buffer
}
