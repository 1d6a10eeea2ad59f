//! Which keys are worth showing now.

use amber_control::State;
use amber_keymaps::Action::{self, *};
use amber_keymaps::Mode;
use amber_widgets::screen::{Hint, Pane};

use crate::Workbench;
use crate::editor::Editor;
use crate::layers::Layer;

type Offer = (Action, &'static str);

fn offer(action: Action) -> Offer {
    (action, action.label())
}

/// The most useful first, and those that are always shown.
pub fn hints(workbench: &Workbench) -> (Vec<Hint>, Vec<Hint>) {
    let cx = &workbench.cx;
    let cancel = vec![(Back, "cancel")];
    let (offers, always) = match &workbench.layers.top {
        Some(Layer::Help(_)) => (
            vec![(Down, "scroll"), (PageDown, "page")],
            vec![(Back, "close")],
        ),
        Some(Layer::Palette(_) | Layer::Question(..)) => {
            (vec![(Open, "choose"), (Down, "next")], cancel)
        }
        Some(Layer::Form(_)) => (
            vec![(Open, "next"), (Up, "previous")],
            vec![(Back, "later"), offer(Quit)],
        ),
        Some(Layer::Prompt(..)) => (vec![], vec![(Open, "keep"), (Back, "clear")]),
        None if let Some(editor) = &workbench.editor => (
            editor_offers(workbench, editor),
            vec![offer(Help), (Back, "leave")],
        ),
        None if cx.typing => (
            vec![(
                StopTyping,
                "stop typing; every other key goes to the program",
            )],
            vec![],
        ),
        None if cx.asked_to_quit => (vec![(Quit, "again to kill what is still running")], vec![]),
        None => {
            let quit = (Quit, if cx.owns_run { "quit" } else { "detach" });
            (
                pane_offers(workbench),
                vec![offer(Palette), offer(Help), quit],
            )
        }
    };
    let mode: Mode = workbench.mode();
    (
        cx.settings.hints(mode, &offers),
        cx.settings.hints(mode, &always),
    )
}

fn editor_offers(workbench: &Workbench, editor: &Editor) -> Vec<Offer> {
    let problem = editor.problems(&workbench.cx).next().map(|_| NextProblem);
    let actions = [Save]
        .into_iter()
        .chain(problem)
        .chain([Undo, Search, Redo, NextMatch, Cut, Copy, Paste]);
    actions.map(offer).collect()
}

fn pane_offers(workbench: &Workbench) -> Vec<Offer> {
    let cx = &workbench.cx;
    let mut offers = Vec::new();
    let inputs = (!cx.run.missing.is_empty()).then_some(offer(Inputs));
    offers.extend(
        cx.has_unconfirmed()
            .then_some((Inputs, "confirm"))
            .or(inputs),
    );
    offers.extend(cx.run.held.then_some((Hold, "release")));
    offers.extend(workbench.layout.zoomed.then_some((Zoom, "unzoom")));
    offers.extend(workbench.shows_terminal().then_some(offer(Type)));
    offers.extend(match workbench.layout.focus {
        Pane::Components | Pane::Graph => program_offers(workbench),
        Pane::Logs => [
            Search, Filter, Follow, Wrap, Merged, Split, Timestamps, Copy, SaveLogs,
        ]
        .map(offer)
        .into(),
        Pane::Traffic => vec![
            offer(Open),
            offer(Back),
            offer(Filter),
            (Merged, "all"),
            offer(Copy),
        ],
        Pane::Inspect => [Filter, Copy, Edit, NextProgram].map(offer).into(),
        Pane::Problems => vec![(Open, "edit here"), offer(EditExternally), offer(Copy)],
    });
    let general = [NextPane, Search, Zoom, OpenUrl, Merged, Hold].into_iter();
    for action in general.filter(|action| *action != OpenUrl || !cx.run.exports.is_empty()) {
        if offers.iter().all(|(offered, _)| *offered != action) {
            offers.push(offer(action));
        }
    }
    offers
}

fn program_offers(workbench: &Workbench) -> Vec<Offer> {
    let cx = &workbench.cx;
    let program = cx
        .selected
        .as_deref()
        .filter(|moniker| cx.run.topology.program(moniker).is_some());
    let mut offers = match program.map(|moniker| cx.run.state(moniker)) {
        None => vec![],
        Some(State::Running) => vec![offer(Restart), offer(Pause), offer(Stop)],
        Some(State::Paused) => vec![(Pause, "resume"), offer(Restart), offer(Stop)],
        Some(State::Stopped) => vec![offer(Start), offer(StartAll)],
        Some(state) if state.has_ended() => vec![offer(Restart)],
        Some(_) => vec![offer(Restart), offer(Stop)],
    };
    offers.push(offer(Edit));
    offers
}
