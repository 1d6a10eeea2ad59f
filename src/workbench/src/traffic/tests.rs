use std::sync::Arc;
use std::time::Duration;

use amber_control::{Body, EdgeKind, Exchange, Message, StreamEvent};
use amber_widgets::Theme;
use jiff::tz::TimeZone;
use proptest::prelude::*;

use super::*;
use crate::tests::panes::*;

fn message(text: &str) -> Message {
    Message {
        headers: vec![("content-type".into(), "application/json".into())],
        body: Body {
            size: text.len() as u64,
            text: Some(text.into()),
            truncated: false,
        },
    }
}

fn call(id: u64, caller: &str, provider: &str, summary: &str) -> Exchange {
    Exchange {
        id,
        edge: format!("{caller}.api -> {provider}.api"),
        edge_kind: EdgeKind::Binding,
        caller: caller.into(),
        provider: provider.into(),
        trace_id: format!("7be01c44{id:024}"),
        started: at(id * 100),
        duration: Some(Duration::from_micros(400 * id * id)),
        method: "POST".into(),
        path: "/mcp".into(),
        status: Some(200),
        summary: summary.into(),
        outcome: None,
        error: None,
        application_error: false,
        request: Message::default(),
        response: Some(Message::default()),
        stream: Vec::new(),
    }
}

fn record(pane: &mut TrafficPane, exchange: Exchange) {
    pane.apply(&Event::Exchange(Arc::new(exchange)));
}

fn streaming() -> Exchange {
    Exchange {
        duration: None,
        request: message(r#"{"method":"tools/call","params":{"name":"build","arguments":{}}}"#),
        stream: vec![StreamEvent {
            at: at(950),
            summary: "progress 1/3".into(),
            data: r#"{"progress":1,"message":"\u001b[2J"}"#.into(),
        }],
        ..call(7, "/planner", "/tools", "call tool build")
    }
}

fn pane() -> TrafficPane {
    let clock = Clock(TimeZone::UTC);
    let mut pane = TrafficPane {
        clock,
        ..TrafficPane::default()
    };
    pane.select(Some("/planner"));
    let tools = |id, summary| call(id, "/planner", "/tools", summary);
    let calls = [
        tools(1, "list tools"),
        call(2, "/tools", "external.web", "GET /elsewhere"),
        Exchange {
            outcome: Some("error".into()),
            application_error: true,
            ..tools(3, "call tool search")
        },
        Exchange {
            status: Some(404),
            ..call(4, "host", "/planner", "GET /favicon.ico")
        },
        Exchange {
            status: None,
            error: Some("connection \x1b[31mrefused".into()),
            ..tools(5, "ping")
        },
        Exchange {
            outcome: Some("task completed".into()),
            ..call(6, "host", "/planner", "send message")
        },
        streaming(),
        Exchange {
            status: None,
            duration: None,
            ..tools(8, "read resource file:///日本語")
        },
    ];
    calls.into_iter().for_each(|call| record(&mut pane, call));
    pane
}

fn draw(pane: &mut TrafficPane, width: u16, height: u16) -> Picture {
    Picture::of(width, height, |area, buffer| {
        pane.draw(area, buffer, &Theme::default(), true, at(3000))
    })
}

fn ids(pane: &TrafficPane) -> Vec<u64> {
    pane.calls().iter().map(|call| call.exchange.id).collect()
}

#[test]
fn the_table_and_a_call_in_full() {
    let mut pane = pane();
    draw(&mut pane, 54, 8).snapshot("traffic_small");
    pane.apply(&Event::ExchangesDropped(1500));
    pane.act(Action::Merged);
    draw(&mut pane, 110, 11).snapshot("traffic_all");
    pane.act(Action::Up);
    pane.act(Action::Open);
    draw(&mut pane, 60, 26).snapshot("traffic_detail");
}

#[test]
fn edges_and_filters_narrow_the_table() {
    let mut pane = pane();
    assert_eq!(ids(&pane), [1, 3, 4, 5, 6, 7, 8]);
    let tab = draw(&mut pane, 80, 9).find("host → planner 2");
    pane.mouse(mouse(MouseEventKind::Down(LEFT), tab));
    assert_eq!(ids(&pane), [4, 6]);
    pane.act(Action::Left);
    assert_eq!(ids(&pane), [1, 3, 5, 7, 8]);
    pane.filter("arguments");
    assert_eq!(ids(&pane), [7]);
    pane.filter("!call tool");
    assert_eq!(ids(&pane), [1, 5, 8]);
}

#[test]
fn search_visits_calls_and_then_rows_of_the_open_one() {
    let mut pane = pane();
    pane.search("call tool");
    assert_eq!(pane.cursor, Some(7));
    pane.act(Action::NextMatch);
    draw(&mut pane, 70, 9).find("\"call tool\" 1 of 2");
    pane.act(Action::PreviousMatch);
    pane.act(Action::Open);
    pane.search("progress");
    draw(&mut pane, 70, 4).find("progress 1/3");
    pane.act(Action::NextMatch);
    draw(&mut pane, 70, 4).find("\"progress\" 2 of 2");
}

#[test]
fn an_open_call_is_updated_and_can_be_copied() {
    let mut pane = pane();
    let row = draw(&mut pane, 70, 9).find("call tool build");
    (0..2).for_each(|_| _ = pane.mouse(mouse(MouseEventKind::Down(LEFT), row)));
    draw(&mut pane, 70, 9).find("under way");
    record(
        &mut pane,
        Exchange {
            duration: Some(Duration::from_secs(75)),
            ..streaming()
        },
    );
    draw(&mut pane, 70, 9).find("took 1m15s");
    let copied = pane.act(Action::Copy);
    assert!(matches!(copied, Some(Effect::Copy(text)) if text.contains("\"name\": \"build\",\n")));
    assert!(pane.back());
    assert_eq!(ids(&pane).len(), 7);
}

#[test]
fn a_busy_edge_gives_way_and_the_loss_is_counted() {
    let mut pane = pane();
    for id in 100..200 {
        let request = message(&"x".repeat(256 << 10));
        record(
            &mut pane,
            Exchange {
                request,
                ..call(id, "/planner", "/tools", "upload")
            },
        );
    }
    let kept = ids(&pane);
    assert_eq!(
        kept[..4],
        [4, 6, 7, 8],
        "quiet edges and calls under way stay"
    );
    assert!(kept.len() < 60);
    draw(&mut pane, 70, 9).find(&format!("{} older dropped", 107 - kept.len()));
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(96))]

    #[test]
    fn stays_within_any_area(
        bytes in wild_output(), search in "[a日]?", is_open: bool, gestures in gestures(),
    ) {
        let (mut pane, mut size) = (pane(), (0, 0));
        let text = String::from_utf8_lossy(&bytes);
        record(&mut pane, Exchange { request: message(&text), ..call(9, &text, "/planner", &text) });
        pane.search(&search);
        pane.act(if is_open { Action::Open } else { Action::Bottom });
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
