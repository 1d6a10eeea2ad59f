use proptest::prelude::*;

use super::*;

fn shop() -> LogsPane {
    let mut pane = pane();
    let events = [
        output("/web", 10, "listening on 8080\n"),
        output("/api", 20, "ready\n"),
        output("/web", 1200, "GET /日本語 \x1b[32m200\x1b[m\nwaiting"),
        output(
            "/api",
            1300,
            "Error: no such table, in a message that is long enough to wrap\n",
        ),
        marker("/web", 2000, "restarted: env.TENANT"),
        output("/db", 2500, "vacuum\n"),
        output("/web", 3000, "GET /errors 404\nfetching 10%\rfetching 80%"),
    ];
    events.iter().for_each(|event| _ = pane.apply(event));
    pane
}

fn counting() -> LogsPane {
    let mut pane = pane();
    pane.apply(&output("/web", 0, numbered(0..100)));
    draw(&mut pane, 40, 5);
    pane
}

fn after(pane: &mut LogsPane, action: Action) -> Picture {
    pane.act(action);
    draw(pane, 40, 5)
}

#[test]
fn each_arrangement() {
    let mut pane = shop();
    draw(&mut pane, 52, 7).snapshot("logs_single");
    pane.act(Action::Split);
    draw(&mut pane, 52, 8).snapshot("logs_split_small");
    draw(&mut pane, 140, 8).snapshot("logs_split");
    pane.act(Action::Merged);
    pane.act(Action::Timestamps);
    draw(&mut pane, 78, 11).snapshot("logs_merged");
    pane.act(Action::Wrap);
    pane.search("error");
    draw(&mut pane, 52, 8).snapshot("logs_search");
}

#[test]
fn a_long_marker_takes_one_row_while_it_is_the_last_line() {
    let mut pane = pane();
    pane.apply(&marker("/web", 0, "failed to start: there is no such file"));
    assert_eq!(
        draw(&mut pane, 20, 3).rows(),
        [" failed to start: t…", "", ""]
    );
    pane.apply(&output("/web", 1, "up\n"));
    draw(&mut pane, 20, 4).find("no such");
}

#[test]
fn pins_choose_what_is_merged() {
    let mut pane = shop();
    for moniker in ["/api", "/db"] {
        pane.select(Some(moniker));
        pane.act(Action::Pin);
    }
    pane.act(Action::Merged);
    let text = draw(&mut pane, 80, 9).text();
    assert!(text.contains("ready") && text.contains("vacuum") && !text.contains("/web"));
    assert_eq!(pane.caption(), "2 pinned");
}

#[test]
fn scrolling_holds_the_view_until_it_reaches_the_end_again() {
    let mut pane = counting();
    assert_eq!(after(&mut pane, Action::Up).rows()[0], " line 94");
    pane.apply(&output("/web", 1, numbered(100..102)));
    let picture = draw(&mut pane, 40, 5);
    assert_eq!(picture.rows()[0], " line 94");
    picture.find("↓ 4 newer lines");
    after(&mut pane, Action::PageDown);
    assert_eq!(after(&mut pane, Action::Down).rows()[4], " line 101");
    after(&mut pane, Action::Follow).find("line 101");
    pane.apply(&output("/web", 2, "unseen\n"));
    draw(&mut pane, 40, 5).find("↓ 1 newer line");
    after(&mut pane, Action::Follow).find("unseen");
}

#[test]
fn a_line_taller_than_the_pane_scrolls_by_rows_or_sideways() {
    let mut pane = pane();
    let rows: Vec<_> = (0..20).map(|row| format!("{row:.<39}")).collect();
    pane.apply(&output("/web", 0, rows.concat()));
    assert_eq!(draw(&mut pane, 40, 5).rows()[0].trim(), rows[15]);
    assert_eq!(after(&mut pane, Action::Up).rows()[0].trim(), rows[14]);
    assert!(after(&mut pane, Action::Wrap).rows()[0].ends_with(".›"));
    assert_eq!(after(&mut pane, Action::Right).find("1").x, 2 + 39 - 8);
    pane.search("17");
    draw(&mut pane, 40, 5).find("..17..");
}

#[test]
fn matches_are_visited_in_turn_and_highlighted() {
    let (mut pane, theme) = (counting(), Theme::default());
    let current = |pane: &mut LogsPane, action, note: &str| {
        pane.act(action);
        finish(pane);
        let picture = draw(pane, 50, 5);
        picture.find(note);
        let is_current = |at: &Position| Some(picture.0[*at].bg) == theme.selection.bg;
        let at = picture.0.area.positions().find(is_current).unwrap();
        picture.rows()[usize::from(at.y) - 1].clone()
    };
    pane.search("ne 5");
    assert_eq!(current(&mut pane, Action::Redraw, "11 of 11"), " line 59");
    assert_eq!(
        Some(draw(&mut pane, 50, 5).cell("ne 58").fg),
        theme.found.fg
    );
    assert_eq!(
        current(&mut pane, Action::PreviousMatch, "10 of 11"),
        " line 58"
    );
    current(&mut pane, Action::NextMatch, "11 of 11");
    assert_eq!(current(&mut pane, Action::NextMatch, "1 of 11"), " line 5");
    pane.search("Line");
    finish(&mut pane);
    draw(&mut pane, 50, 5).find("\"Line\" not found");
}

#[test]
fn filters_ignore_case_and_can_exclude() {
    let mut pane = pane();
    pane.apply(&output("/web", 0, "ÉCHEC\nfine\néchec"));
    let mut kept = |filter| {
        pane.filter(filter);
        finish(&mut pane);
        texts(&pane, "/web")
    };
    assert_eq!(kept("échec"), ["ÉCHEC", "échec"]);
    assert_eq!(kept("ÉC"), ["ÉCHEC"]);
    assert_eq!(kept("!ch"), ["fine"]);
}

#[test]
fn copies_the_view_or_what_was_dragged_over() {
    let copied = |numbers| Some(Effect::Copy(numbered(numbers).trim_end().into()));
    let mut pane = counting();
    assert_eq!(pane.act(Action::Copy), copied(95..100));
    let mut point = |kind, row| pane.mouse(mouse(kind, Position::new(4, row)));
    point(MouseEventKind::Down(LEFT), 3);
    assert_eq!(point(MouseEventKind::Up(LEFT), 3), None);
    point(MouseEventKind::Down(LEFT), 3);
    point(MouseEventKind::Drag(LEFT), 0);
    assert_eq!(point(MouseEventKind::Up(LEFT), 0), copied(94..98));
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(96))]

    #[test]
    fn stays_within_any_area(
        bytes in wild_output(), search in "[a日é]?", filter in "!?[ce]?", gestures in gestures(),
    ) {
        let (mut pane, mut size) = (shop(), (0, 0));
        pane.save_folder = "/dev/null".into();
        pane.apply(&output("/web", 4000, bytes));
        pane.search(&search);
        pane.filter(&filter);
        for gesture in gestures {
            match gesture {
                Gesture::Act(action) => drop(pane.act(action)),
                Gesture::Mouse(event) => drop(pane.mouse(event)),
                Gesture::Resize(width, height) => size = (width, height),
            }
            draw(&mut pane, size.0, size.1);
        }
    }
}
