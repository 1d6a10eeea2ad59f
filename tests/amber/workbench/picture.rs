//! Makes `docs/workbench.svg` from the real screen.

use std::fmt::Write;

use vt100::{Cell, Color, Screen};

use crate::harness::{Project, eventually};

const SIZE: (u16, u16) = (104, 28);
const CELL: (u16, u16) = (9, 20);
const MARGIN: u16 = 14;
const BACKGROUND: &str = "#17181c";
const FOREGROUND: &str = "#dcdcdc";
const ANSI: [&str; 8] = [
    "#17181c", "#f06c6c", "#7cc576", "#e5c07b", "#61afef", "#c678dd", "#56b6c2", "#dcdcdc",
];

#[test]
#[ignore = "needs a sandbox and Python"]
fn shows_a_save_taking_effect() {
    let project = Project::example("hello");
    let terminal = project.in_terminal(&["tui"], SIZE.0, SIZE.1);
    terminal.wait_for("3 running");
    let url = terminal.export_url("hello");
    terminal.press("ja");
    terminal.wait_for("Hello, ");
    project.edit("greeter.json5", "\"Hello\"", "\"Howdy\"");
    terminal.wait_for("/greeter restarted");
    // The example calls itself every few seconds, which fills the logs.
    let screen = eventually(|| {
        let screen = terminal.screen();
        let text = screen.contents();
        let is_full = text.matches("Howdy").count() >= 6 && text.matches(" MB").count() == 3;
        if is_full { Ok(screen) } else { Err(text) }
    });
    let picture = svg(&screen);
    assert!(picture.contains("env.GREETING") && picture.contains(&url));
    if std::env::var_os("UPDATE_DOCS").is_some() {
        std::fs::write(
            concat!(env!("CARGO_MANIFEST_DIR"), "/docs/workbench.svg"),
            picture,
        )
        .unwrap();
    }
}

fn svg(screen: &Screen) -> String {
    let (width, height) = (SIZE.0 * CELL.0 + 2 * MARGIN, SIZE.1 * CELL.1 + 2 * MARGIN);
    let mut svg = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {width} {height}\" width=\"{width}\" \
         font-family=\"Menlo,'DejaVu Sans Mono',Consolas,monospace\" font-size=\"15\">\n\
         <rect width=\"{width}\" height=\"{height}\" rx=\"10\" fill=\"{BACKGROUND}\"/>\n"
    );
    for row in 0..SIZE.1 {
        let cells: Vec<&Cell> = (0..SIZE.0)
            .filter_map(|column| screen.cell(row, column))
            .collect();
        let (mut x, y) = (MARGIN, MARGIN + row * CELL.1);
        for run in cells.chunk_by(|a, b| looks(a) == looks(b)) {
            draw_run(&mut svg, run, x, y).unwrap();
            x += run.len() as u16 * CELL.0;
        }
        svg.push('\n');
    }
    svg + "</svg>\n"
}

fn looks(cell: &Cell) -> (Color, Color, bool) {
    (cell.fgcolor(), cell.bgcolor(), cell.bold())
}

/// Each character has its own position, and lines are paths, so that no font can bend the grid.
fn draw_run(svg: &mut String, run: &[&Cell], x: u16, y: u16) -> std::fmt::Result {
    let (ink, paper, is_bold) = looks(run[0]);
    let ink = colour(ink);
    if paper != Color::Default {
        let (width, height, fill) = (run.len() as u16 * CELL.0, CELL.1, colour(paper));
        write!(
            svg,
            "<rect x=\"{x}\" y=\"{y}\" width=\"{width}\" height=\"{height}\" fill=\"{fill}\"/>"
        )?;
    }
    let (mut path, mut text, mut places) = (String::new(), String::new(), Vec::new());
    for (x, cell) in (x..).step_by(CELL.0.into()).zip(run) {
        let symbol = cell.contents().trim();
        if let Some(strokes) = strokes(symbol) {
            write!(path, "M{x} {y}{strokes}")?;
        } else if !symbol.is_empty() {
            text += &symbol
                .replace('&', "&amp;")
                .replace('<', "&lt;")
                .replace('>', "&gt;");
            places.push(x.to_string());
        }
    }
    if !path.is_empty() {
        write!(
            svg,
            "<path d=\"{path}\" stroke=\"{ink}\" stroke-width=\"1.2\" fill=\"none\"/>"
        )?;
    }
    if !text.is_empty() {
        let (x, y, weight) = (
            places.join(" "),
            y + 15,
            if is_bold { " font-weight=\"bold\"" } else { "" },
        );
        write!(
            svg,
            "<text x=\"{x}\" y=\"{y}\" fill=\"{ink}\"{weight}>{text}</text>"
        )?;
    }
    Ok(())
}

fn strokes(symbol: &str) -> Option<&'static str> {
    Some(match symbol {
        "─" => "m0 10h9",
        "│" => "m4.5 0v20",
        "╭" => "m4.5 20v-5q0-5 4.5-5",
        "╮" => "m4.5 20v-5q0-5-4.5-5",
        "╰" => "m4.5 0v5q0 5 4.5 5",
        "╯" => "m4.5 0v5q0 5-4.5 5",
        "├" => "m4.5 0v20m0-10h4.5",
        "┤" => "m4.5 0v20m0-10h-4.5",
        "━" => "m0 9.5h9m0 1h-9",
        "┃" => "m4 0v20m1 0v-20",
        "┠" => "m4 0v20m1 0v-20m0 10h4",
        "┏" => "m4 20v-10.5h5m0 1h-4v9.5",
        "┓" => "m5 20v-10.5h-5m0 1h4v9.5",
        "┗" => "m4 0v10.5h5m0-1h-4v-9.5",
        "┛" => "m5 0v10.5h-5m0-1h4v-9.5",
        _ => return None,
    })
}

fn colour(colour: Color) -> String {
    let level = |step: u8| if step == 0 { 0 } else { 55 + 40 * step };
    let (red, green, blue) = match colour {
        Color::Default => return FOREGROUND.into(),
        Color::Idx(index @ ..16) => return ANSI[usize::from(index % 8)].into(),
        Color::Idx(index @ ..232) => (
            level((index - 16) / 36),
            level((index - 16) / 6 % 6),
            level((index - 16) % 6),
        ),
        Color::Idx(index) => [8 + 10 * (index - 232); 3].into(),
        Color::Rgb(red, green, blue) => (red, green, blue),
    };
    format!("#{red:02x}{green:02x}{blue:02x}")
}
