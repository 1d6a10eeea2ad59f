use std::path::Path;
use std::sync::Arc;

use amber_control::{Command, Event, Notice, ProgramCommand, Severity, State, Usage};
use amber_keymaps::{Action, Keymap, Mode, Preset};
use amber_widgets::screen::Pane;
use crossterm::event::{self, MouseButton, MouseEventKind};
use proptest::prelude::*;

use super::{Driver, at, command, shop};
use crate::{SessionRequest, Settings};

#[test]
fn program_keys_act_on_the_selection() {
    use ProgramCommand::*;
    let mut driver = shop::running();
    driver
        .press("rjxsp")
        .apply([shop::status("/web", State::Paused)])
        .sees("p resume")
        .press("p");
    let expected = [
        ("/api", Restart),
        ("/web", Stop),
        ("/web", Start),
        ("/web", Pause),
        ("/web", Resume),
    ];
    assert_eq!(
        driver.requests(),
        expected.map(|(moniker, sent)| command(moniker, sent))
    );
    assert_eq!(driver.press("jr").sees("/mailer is pruned").requests(), []);
}

#[test]
fn the_selection_stays_on_its_program_when_others_come_and_go() {
    let mut driver = shop::running();
    let mut topology = shop::topology(Path::new("/shop"));
    topology.programs.remove(0);
    driver
        .press("j")
        .apply([Event::Topology(Arc::new(topology))])
        .sees("▸● /web");
}

#[test]
fn a_second_quit_forces_and_an_attached_run_is_only_left() {
    let mut driver = shop::running();
    let quits = [false, true].map(|force| SessionRequest::Send(Command::Quit { force }));
    assert_eq!(
        driver.press("q").sees("q again").press("q").requests(),
        quits
    );

    let mut driver = shop::running();
    driver.workbench.cx.owns_run = false;
    assert_eq!(
        driver.draw().sees("q detach").press("q").requests(),
        [SessionRequest::Leave]
    );
}

#[test]
fn typing_or_pasting_triggers_nothing() {
    for opening in ["/", "F", ":", "I", "o"] {
        let mut driver = shop::running();
        driver
            .apply([shop::missing_inputs()])
            .press("\t\x1b")
            .press(opening)
            .press("rxqRph");
        assert_eq!(driver.requests(), [], "after {opening}");
        assert_eq!(driver.workbench.mode(), Mode::Dialog);
    }
    let mut driver = shop::running();
    assert_eq!(
        driver
            .send(event::Event::Paste("rxq".into()))
            .press("?rx")
            .requests(),
        []
    );
}

#[test]
fn every_action_is_in_the_help_and_the_palette_finds_each_by_name() {
    let mut driver = shop::running();
    driver.resize(160, 48).press("?");
    for action in Action::ALL {
        driver.sees(action.description());
    }
    driver.press("\x1b").resize(80, 24);
    for action in Action::ALL
        .iter()
        .filter(|a| a.modes()[0] == Mode::Browse && **a != Action::Palette)
    {
        driver
            .press(":")
            .send(event::Event::Paste(action.name().into()));
        driver
            .sees(&format!("▸ {}", action.description()))
            .press("\x1b");
    }
    assert_eq!(
        driver.press(":/web\r:rstrt\r").requests(),
        [command("/web", ProgramCommand::Restart)]
    );
}

#[test]
fn presets_bring_sequences_and_change_the_hints() {
    let settings = Settings {
        keymap: Keymap::preset(Preset::Emacs),
        ..Settings::default()
    };
    let mut driver = Driver::new(settings, shop::events(Path::new("/shop")));
    driver.sees("Alt-x palette").press("\x18").sees("Ctrl-X …");
    assert_eq!(driver.press("r").requests(), []);
    assert_eq!(
        driver.press("\x18\x03").requests(),
        [SessionRequest::Send(Command::Quit { force: false })]
    );
}

#[test]
fn the_form_masks_secrets_and_sends_what_was_typed() {
    let mut driver = shop::running();
    driver
        .apply([shop::missing_inputs()])
        .send(event::Event::Paste("pa$$ word\rline 2\r".into()));
    // A save in the meantime must not clear it.
    driver
        .apply([shop::missing_inputs()])
        .press("\racme")
        .sees("acme");
    assert!(!driver.text().contains("word"));
    let values = [
        ("AMBER_CONFIG_KEY", "pa$$ word\nline 2"),
        ("AMBER_CONFIG_TENANT", "acme"),
    ];
    let values = values
        .map(|(name, value)| (name.into(), value.into()))
        .into();
    assert_eq!(
        driver.press("\r\t\r").requests(),
        [SessionRequest::Send(Command::Provide {
            values,
            save: true
        })]
    );
}

#[test]
fn a_program_that_lacks_an_input_points_to_the_form() {
    let failed = |lacks_input| {
        let cause = "set AMBER_CONFIG_KEY".to_owned();
        shop::status(
            "/api",
            State::Failed {
                kind: Default::default(),
                help: None,
                cause,
                lacks_input,
            },
        )
    };
    let mut driver = shop::running();
    driver.apply([shop::missing_inputs()]).press("\x1b");
    driver.apply([failed(false)]).sees("to try again");
    driver.apply([failed(true)]);
    driver.sees("press I to fill them in").sees("1 pending");
    assert!(!driver.text().contains("1 failed"));
}

#[test]
fn the_form_waits_until_the_keyboard_is_free() {
    let mut driver = shop::running();
    driver
        .press("/it")
        .apply([shop::missing_inputs()])
        .press("ems")
        .sees("Search › items");
    driver
        .press("\r")
        .sees("Missing inputs")
        .apply([Event::MissingInputs(vec![])]);
    assert_eq!(driver.workbench.mode(), Mode::Browse);
}

#[test]
fn the_mouse_selects_presses_and_resizes() {
    let mut driver = shop::running();
    driver
        .click("/web  ")
        .click("r restart")
        .click("http://127.0.0.1:18081")
        .click("5 Inspect")
        .sees("Environment");
    let copied = SessionRequest::Copy("http://127.0.0.1:18081".into());
    assert_eq!(
        driver.requests(),
        [command("/web", ProgramCommand::Restart), copied]
    );

    let (border, _) = driver.find("╮╭");
    driver.mouse(MouseEventKind::Down(MouseButton::Left), (border, 9));
    driver.mouse(MouseEventKind::Drag(MouseButton::Left), (39, 9));
    assert_eq!(
        driver
            .workbench
            .layout
            .regions
            .area(Pane::Components)
            .unwrap()
            .width,
        40
    );
}

#[test]
fn only_a_visible_change_asks_for_a_frame() {
    let mut driver = shop::running();
    let usage = |bytes: u64| {
        Event::Usage(
            [(
                "/api".into(),
                Usage {
                    cpu_percent: 0,
                    memory_bytes: bytes,
                },
            )]
            .into(),
        )
    };
    driver.workbench.tick(at(90));
    let workbench = &mut driver.apply([usage(5000)]).workbench;
    workbench.apply(shop::output("/web", "not selected\n"));
    workbench.apply(usage(6000));
    workbench.tick(at(119));
    assert!(!workbench.stale);
    workbench.tick(at(120));
    assert!(workbench.stale, "the uptime is now 2m");

    driver.apply(["/api", "/web"].map(|moniker| shop::status(moniker, State::Stopped)));
    assert_eq!(driver.workbench.expires, None);
}

#[test]
fn the_restarts_of_one_save_are_shown_together() {
    let mut driver = shop::running();
    driver.apply(["/api restarted: env.TENANT", "/web restarted: args"].map(shop::notice));
    driver
        .sees("app http://127.0.0.1:18080")
        .sees("/api restarted: env.TENANT")
        .sees("/web restarted: args");
    driver.workbench.tick(at(20));
    assert!(
        !driver
            .apply([shop::notice("/web restarted: web.py")])
            .text()
            .contains("env.TENANT")
    );
}

#[test]
fn a_failure_leaves_the_status_bar_once_the_program_runs_again() {
    let notice = Notice::new(Severity::Error, "/web exited with code 3").about("/web");
    let mut driver = shop::running();
    driver.apply([Event::Notice(notice)]);
    driver
        .apply([shop::status("/api", State::Running)])
        .sees("code 3");
    assert!(
        !driver
            .apply([shop::status("/web", State::Running)])
            .text()
            .contains("code 3")
    );
}

#[test]
fn escape_still_works_when_the_next_key_arrives_with_it() {
    let alt = |c| {
        event::Event::Key(event::KeyEvent::new(
            event::KeyCode::Char(c),
            event::KeyModifiers::ALT,
        ))
    };
    let mut driver = shop::running();
    driver.press(":").send(alt('j')).sees("▸● /web");
    assert_eq!(
        driver.press("/").send(alt('x')).sees("? help").requests(),
        []
    );
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(24))]

    /// Leaves out `W`, which writes a file into the current folder.
    #[test]
    fn any_keys_and_clicks_leave_a_way_back(
        size in (1u16..170, 1u16..50),
        steps in prop::collection::vec(("[ -VX-~\r\t\x1b]", 0u16..170, 0u16..50, 0usize..12), 0..60),
    ) {
        let mut driver = shop::running();
        driver.apply([shop::problems(vec![shop::typo(Path::new("/shop"))])]).resize(size.0, size.1);
        let left = MouseButton::Left;
        let kinds = [MouseEventKind::Down(left), MouseEventKind::Drag(left), MouseEventKind::ScrollDown];
        for (keys, column, row, kind) in steps {
            match kinds.get(kind) {
                Some(kind) => driver.mouse(*kind, (column % size.0, row % size.1)),
                None => driver.press(&keys),
            };
        }
        prop_assert_eq!(driver.press("\x1b").workbench.mode(), Mode::Browse);
    }
}
