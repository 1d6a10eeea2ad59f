//! What the inspector says about the selected component.

use amber_control::{Detail, ProgramInfo};
use amber_widgets::inspector::{Entry, Section};

use crate::context::Context;

pub fn sections(cx: &Context, filter: &str) -> Vec<Section> {
    let Some(moniker) = cx.selected.as_deref() else {
        return Vec::new();
    };
    let mut sections = vec![Section {
        title: "Component",
        entries: overview(cx, moniker),
    }];
    let program = cx.run.topology.program(moniker);
    sections.extend(program.into_iter().flat_map(program_sections));
    let wanted = filter.to_lowercase();
    for section in &mut sections {
        section.entries.retain(|entry| {
            let mut texts = [&entry.name, &entry.value]
                .into_iter()
                .chain(&entry.origins);
            texts.any(|text| text.to_lowercase().contains(&wanted))
        });
    }
    sections.retain(|section| !section.entries.is_empty());
    sections
}

fn overview(cx: &Context, moniker: &str) -> Vec<Entry> {
    let status = cx.run.status(moniker);
    let state = match cx.run.pruned(moniker) {
        Some(pruned) => format!("pruned: {}", pruned.reason),
        None => cx.run.state(moniker).to_string(),
    };
    let program = cx.run.topology.program(moniker);
    let facts = [
        ("state", Some(state)),
        ("note", status.note.clone()),
        ("restarted", status.restart_reason.clone()),
        ("site", program.map(|program| program.site.to_string())),
        (
            "manifest",
            cx.run.manifest(moniker).map(|file| cx.run.short_path(file)),
        ),
    ];
    facts
        .into_iter()
        .filter_map(|(name, value)| Some(entry(name, &value?)))
        .collect()
}

fn program_sections(program: &ProgramInfo) -> [Section; 6] {
    let section = |title, details: &[Detail]| Section {
        title,
        entries: details.iter().map(entry_with_origins).collect(),
    };
    let reach = program.reach.iter().map(|place| entry("•", place));
    [
        section("Command", &program.command),
        section("Environment", &program.env),
        section("Slots", &program.slots),
        section("Endpoints", &program.endpoints),
        section("Mounts", &program.mounts),
        Section {
            title: "Can reach",
            entries: reach.collect(),
        },
    ]
}

fn entry(name: &str, value: &str) -> Entry {
    Entry {
        name: name.into(),
        value: value.into(),
        origins: Vec::new(),
    }
}

fn entry_with_origins(detail: &Detail) -> Entry {
    let origins = detail
        .origins
        .iter()
        .map(|origin| origin.0.join(" → "))
        .collect();
    Entry {
        origins,
        ..entry(&detail.name, &detail.value)
    }
}

pub fn plain_text(sections: &[Section]) -> String {
    let mut text = String::new();
    for section in sections {
        text += &format!("{}\n", section.title);
        for Entry { name, value, .. } in &section.entries {
            text += &format!(
                "  {name}{}{value}\n",
                if name.is_empty() { "" } else { ": " }
            );
        }
    }
    text
}
