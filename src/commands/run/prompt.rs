//! Asks on the terminal for the inputs that are missing.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::time::Duration;

use amber_compiler::{Scenario, harmless};
use amber_engine::errors::as_error;
use amber_plan::inputs::{Input, InputKind, Inputs, Sources, Wanted};
use anyhow::Result;
use crossterm::cursor::MoveLeft;
use crossterm::event::{
    self, DisableBracketedPaste, EnableBracketedPaste, Event, KeyCode, KeyModifiers,
};
use crossterm::style::Print;
use crossterm::terminal::{self, Clear, ClearType};
use crossterm::{execute, queue};
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use super::answer::PromptInput;

const PROMPT: &str = "> ";

/// The answers by variable, or `None` if the user cancelled.
pub async fn ask(
    scenario: &Scenario,
    sources: &Sources,
    offers_optional_slots: bool,
) -> Result<Option<BTreeMap<String, String>>> {
    let wanted = Wanted::of(scenario).map_err(as_error)?;
    let given = Inputs::resolve(&wanted, sources);
    let is_asked = |input: &&Input| {
        let is_offered = offers_optional_slots && input.kind != InputKind::Config;
        !given.has(input) && (input.required || is_offered)
    };
    let questions: Vec<&Input> = wanted.inputs().filter(is_asked).collect();
    let mut answers = BTreeMap::new();
    if questions.is_empty() {
        return Ok(Some(answers));
    }
    let mut prompter = Prompter::open()?;
    for input in questions {
        let missing = given.missing.iter().find(|m| m.variable == input.variable);
        introduce(input, missing.and_then(|missing| missing.hint.as_ref()))?;
        match prompter.valid_answer(&wanted, input).await? {
            None => return Ok(None),
            Some(text) if text.is_empty() => {}
            Some(text) => drop(answers.insert(input.variable.clone(), text)),
        }
    }
    Ok(Some(answers))
}

fn introduce(input: &Input, hint: Option<&String>) -> io::Result<()> {
    let traits = [
        (input.secret, ", secret"),
        (!input.required, ", optional: Enter skips it"),
        (input.kind == InputKind::Config, "; @PATH reads a file"),
    ];
    let traits: String = traits.iter().filter(|t| t.0).map(|t| t.1).collect();
    say(&format!("{} ({}{traits})", input.name(), input.expects))?;
    let mut notes = input
        .description
        .iter()
        .chain(hint)
        .flat_map(|text| text.lines());
    notes.try_for_each(|line| say(&format!("  {line}")))
}

fn say(line: &str) -> io::Result<()> {
    write!(io::stderr(), "{}\r\n", harmless(line))
}

/// Keeps the terminal raw between questions too, so that a secret typed ahead is not echoed.
struct Prompter;

impl Prompter {
    fn open() -> io::Result<Self> {
        terminal::enable_raw_mode()?;
        let prompter = Self;
        execute!(io::stderr(), EnableBracketedPaste)?;
        Ok(prompter)
    }

    /// Empty if an optional input was skipped.
    async fn valid_answer(
        &mut self,
        wanted: &Wanted<'_>,
        input: &Input,
    ) -> io::Result<Option<String>> {
        while let Some(answer) = self.edit(PromptInput::to(input)).await? {
            if answer.is_empty() && !input.required {
                return Ok(Some(String::new()));
            }
            match answer
                .value()
                .and_then(|text| wanted.check(input, &text).map(|()| text))
            {
                Ok(text) => return Ok(Some(text)),
                Err(why) => say(&format!("  {why}"))?,
            }
        }
        Ok(None)
    }

    async fn edit(&mut self, mut answer: PromptInput) -> io::Result<Option<PromptInput>> {
        let is_sent = loop {
            draw(&answer, &answer.suggestions())?;
            let key = match next_event().await? {
                Event::Key(key) => key,
                Event::Paste(text) => {
                    answer.paste(&text);
                    continue;
                }
                _ => continue,
            };
            match (key.code, key.modifiers.contains(KeyModifiers::CONTROL)) {
                (KeyCode::Enter, _) | (KeyCode::Char('j'), true) => break true,
                (KeyCode::Char('c'), true) => break false,
                (KeyCode::Char('d'), true) if answer.is_empty() => break false,
                (KeyCode::Char('u'), true) => answer.clear(),
                (KeyCode::Backspace, _) | (KeyCode::Char('h'), true) => answer.erase_last(),
                (KeyCode::Tab, _) => answer.complete(),
                (KeyCode::Char(c), false) => answer.push(c),
                _ => {}
            }
        };
        draw(&answer, &[])?;
        say("")?;
        Ok(is_sent.then_some(answer))
    }
}

impl Drop for Prompter {
    fn drop(&mut self) {
        let _ = execute!(io::stderr(), DisableBracketedPaste);
        let _ = terminal::disable_raw_mode();
    }
}

/// Yields now and then, so that a signal can end the wait.
async fn next_event() -> io::Result<Event> {
    while !event::poll(Duration::from_millis(50))? {
        tokio::task::yield_now().await;
    }
    event::read()
}

/// Stays on one row: the end of the answer, then as many suggestions as fit.
fn draw(answer: &PromptInput, suggestions: &[String]) -> io::Result<()> {
    let columns = terminal::size().map_or(0, |(columns, _)| usize::from(columns));
    let room = if columns == 0 { 80 } else { columns }.saturating_sub(PROMPT.len() + 1);
    let end = fitting(answer.shown().chars().rev(), room);
    let end: String = end.chars().rev().collect();
    let listed: String = suggestions
        .iter()
        .map(|name| format!("  {}", harmless(name)))
        .collect();
    let listed = fitting(listed.chars(), room.saturating_sub(end.width()));
    let mut row = Vec::new();
    queue!(
        row,
        Print(format!("\r{PROMPT}{end}{listed}")),
        Clear(ClearType::UntilNewLine)
    )?;
    if let Ok(back @ 1..) = u16::try_from(listed.width()) {
        queue!(row, MoveLeft(back))?;
    }
    io::stderr().write_all(&row)
}

fn fitting(chars: impl Iterator<Item = char>, columns: usize) -> String {
    let mut used = 0;
    let fits = |c: &char| {
        used += c.width().unwrap_or_default();
        used <= columns
    };
    chars.take_while(fits).collect()
}
