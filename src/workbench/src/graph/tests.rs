use amber_control::{EdgeRate, Exit, State};
use proptest::prelude::*;
use ratatui::layout::Position;

use super::*;
use crate::tests::panes::*;

const CHAIN: [&str; 3] = ["export:app app /web", "/web api /api", "/api store /store"];
const AGENTS: [&str; 12] = [
    "export:chat chat /planner",
    "/planner coder /team/coder",
    "/planner critic /team/critic",
    "/planner llm /gateway",
    "/team/coder llm /gateway",
    "/team/critic llm /gateway",
    "/team/coder tools /tools",
    "/team/critic feedback? /planner",
    "/gateway upstream? external:openai",
    "/tools data storage:/cache",
    "/tools docker framework:docker",
    "/cron again? /cron",
];

fn pane<S: AsRef<str>>(edges: impl IntoIterator<Item = S>, selected: &str) -> GraphPane {
    let mut pane = GraphPane::default();
    pane.apply(&topology(edges));
    for moniker in pane.model.monikers.clone().into_iter().flatten() {
        pane.apply(&status(&moniker, State::Running));
    }
    pane.select(Some(selected));
    pane
}

fn fleet() -> GraphPane {
    let workers =
        (0..198).flat_map(|n| [format!("/hub w{n} /w{n:03}"), format!("/w{n:03} llm /llm")]);
    pane(workers, "/w000")
}

fn draw(pane: &mut GraphPane, width: u16, height: u16) -> Picture {
    Picture::of(width, height, |area, buffer| {
        pane.draw(area, buffer, &Theme::default())
    })
}

fn rates(rates: &[(&str, f32, f32)]) -> Event {
    let rates = rates.iter().map(|&(edge, calls, errors)| EdgeRate {
        edge: edge.into(),
        calls_per_second: calls,
        errors_per_second: errors,
    });
    Event::Rates(rates.collect())
}

#[test]
fn a_chain_takes_the_form_that_fits() {
    let mut pane = pane(CHAIN, "/web");
    let (exit, before_ready) = (Exit::Code(1), false);
    pane.apply(&status("/store", State::Exited { exit, before_ready }));
    pane.apply(&rates(&[
        (CHAIN[0], 120.0, 0.0),
        (CHAIN[1], 3.0, 0.0),
        (CHAIN[2], 0.5, 0.5),
    ]));
    draw(&mut pane, 54, 5).snapshot("graph_boxed");
    draw(&mut pane, 48, 3).snapshot("graph_snug");
    draw(&mut pane, 42, 3).snapshot("graph_bare");
    draw(&mut pane, 70, 1).snapshot("graph_inline");
    assert_eq!(pane.wanted_height(54), 3);
}

#[test]
fn the_first_example_fits_the_smallest_screen_in_boxes() {
    let edges = [
        "export:hello hello /web",
        "/web greeter /greeter",
        "/greeter clock /clock",
    ];
    let picture = draw(&mut pane(edges, "/web"), 51, 3);
    assert_eq!(
        picture.rows()[1],
        "◆──────▶┃ ● web ┠────▶│ ● greeter ├────▶│ ● clock │"
    );
    picture.find("hello");
}

#[test]
fn every_kind_of_node_and_edge() {
    let mut pane = pane(AGENTS, "/team/critic");
    pane.apply(&rates(&[(AGENTS[4], 2400.0, 0.0)]));
    let height = pane.wanted_height(130);
    draw(&mut pane, 130, height).snapshot("graph_agents");
    draw(&mut pane, 130, 9).snapshot("graph_agents_low");
    draw(&mut pane, 52, 7).snapshot("graph_agents_small");
}

#[test]
fn rates_move_nothing_and_only_the_selected_edges_stand_out() {
    let mut pane = pane(CHAIN, "/web");
    let quiet = draw(&mut pane, 60, 5);
    pane.apply(&rates(&CHAIN.map(|edge| (edge, 1e9, 0.0))));
    let busy = draw(&mut pane, 60, 5);
    assert_eq!(quiet.rows()[..3], busy.rows()[..3]);
    assert_eq!(busy.text().matches("99k/s").count(), 3);
    let theme = Theme::default();
    assert_eq!(Some(busy.cell("api").fg), theme.accent.fg);
    assert_eq!(Some(busy.cell("store").fg), theme.muted.fg);
}

#[test]
fn a_large_graph_follows_the_selection_and_pans() {
    let mut pane = fleet();
    draw(&mut pane, 70, 9).snapshot("graph_fleet");
    pane.select(Some("/w150"));
    let before = draw(&mut pane, 70, 9).find("w150");
    pane.act(Action::PanDown);
    assert_eq!(draw(&mut pane, 70, 9).find("w150").y, before.y - 3);
    pane.mouse(mouse(MouseEventKind::Down(LEFT), Position::new(1, 1)));
    pane.mouse(mouse(MouseEventKind::Drag(LEFT), Position::new(1, 3)));
    assert_eq!(draw(&mut pane, 70, 9).find("w150").y, before.y - 1);
    pane.act(Action::Bottom);
    draw(&mut pane, 70, 9).find("● w197");
}

#[test]
fn clicks_and_arrows_select() {
    let select = |moniker: &str| Some(Effect::Select(moniker.into()));
    let mut pane = fleet();
    let place = draw(&mut pane, 70, 9).find("● w002");
    assert_eq!(
        pane.mouse(mouse(MouseEventKind::Down(LEFT), place)),
        select("/w002")
    );
    assert_eq!(pane.act(Action::Down), select("/w001"));
    assert_eq!(pane.act(Action::Left), select("/hub"));
    assert_eq!(pane.act(Action::Right), select("/llm"));
    assert_eq!(pane.act(Action::Up), None);
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(64))]

    #[test]
    fn stays_within_any_area(
        edges in prop::collection::vec("/[a-e日] [a\\x1b日]{1,3}\\?? (/[a-e]|storage:s)", 0..10),
        gestures in gestures(),
    ) {
        let (mut pane, mut size) = (pane(edges, "/a"), (0, 0));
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
