//! `amber doctor`: tries each site, and says what would keep a scenario from running.

use std::collections::BTreeSet;
use std::process::ExitCode;

use amber_control::{Hub, SiteKind};
use amber_engine::loader::{Loader, Target};
use amber_engine::runtime::block_on;
use amber_engine::{Project, Revision, RunFlags, scratch_supervisor};
use amber_plan::Program;
use anyhow::{Context, Result};
use serde::Serialize;
use serde_json::{Value, json};

use super::headless::{JsonFlag, Reason, table};

const LOCAL_SITES: [SiteKind; 3] = [SiteKind::Direct, SiteKind::Compose, SiteKind::Vm];

#[derive(clap::Args)]
pub struct Args {
    /// The scenario [default: the one in this folder; without one, every site is tried]
    #[arg(value_name = "PATH")]
    target: Option<String>,

    #[command(flatten)]
    flags: RunFlags,

    #[command(flatten)]
    json: JsonFlag,
}

#[derive(Serialize)]
struct Finding {
    subject: String,
    ok: bool,
    /// A failure of something that is not needed does not fail the command.
    needed: bool,
    detail: String,
}

pub fn run(args: Args) -> Result<ExitCode> {
    args.json.report("amber.doctor", examine(&args))
}

fn examine(args: &Args) -> Result<(Value, String)> {
    let project = match Project::new(args.target.as_deref().unwrap_or("."), &args.flags) {
        Ok(project) => Some(project),
        Err(_) if args.target.is_none() && Target::find(".").is_err() => None,
        Err(error) => return Err(Reason::InvalidScenario.because(format!("{error:#}")).into()),
    };
    let revision = project.map(|project| project.revise(project.outline(&Loader::new(), None)));
    let planned = revision.iter().flat_map(|revision| &revision.planned);
    let programs = planned.flat_map(|planned| planned.plan.programs.values());
    let mut findings = block_on(try_sites(programs.map(|p| &**p).collect()))?;
    let is_bad = |finding: &Finding| finding.needed && !finding.ok;
    let site_reason = findings
        .iter()
        .any(is_bad)
        .then_some(Reason::SiteUnavailable);
    for planned in revision.iter().flat_map(|revision| &revision.planned) {
        for finding in &mut findings {
            finding.detail = planned.plan.secrets.mask(&finding.detail).into_owned();
        }
    }
    findings.extend(revision.iter().flat_map(scenario_findings));

    let mut data = json!({ "findings": findings });
    if let Some(first) = findings.iter().find(|finding| is_bad(finding)) {
        data["reason"] = json!(site_reason.unwrap_or(Reason::InvalidScenario));
        data["message"] = json!(format!("{}: {}", first.subject, first.detail));
    }
    Ok((data, table(findings.iter().flat_map(rows))))
}

/// With no programs, it tries every site, and needs only the direct one.
async fn try_sites(programs: Vec<&Program>) -> Result<Vec<Finding>> {
    let needed: BTreeSet<SiteKind> = programs.iter().map(|program| program.site).collect();
    let scratch = tempfile::tempdir().context("cannot make a temporary folder")?;
    let run_id = format!("doctor-{:x}", std::process::id());
    let supervisor = scratch_supervisor(run_id, scratch.path(), Hub::default());
    let kinds = if needed.is_empty() {
        LOCAL_SITES.into()
    } else {
        needed.clone()
    };
    let mut findings = Vec::new();
    for kind in kinds {
        let tried = supervisor.check_site(kind).await;
        let is_usable = tried.is_ok();
        findings.push(Finding {
            subject: kind.to_string(),
            ok: is_usable,
            needed: needed.contains(&kind) || kind == SiteKind::Direct,
            detail: tried.unwrap_or_else(|trouble| trouble),
        });
        let placed = programs.iter().filter(|p| p.site == kind);
        for program in placed.filter(|program| is_usable && program.workload.is_ok()) {
            let refusal = supervisor.check_program(program).await.err();
            findings.extend(refusal.map(|detail| Finding {
                subject: program.moniker.clone(),
                ok: false,
                needed: true,
                detail,
            }));
        }
    }
    supervisor.shut_down().await;
    Ok(findings)
}

fn scenario_findings(revision: &Revision) -> Vec<Finding> {
    let finding = |subject: &str, ok, detail| Finding {
        subject: subject.to_owned(),
        ok,
        needed: true,
        detail,
    };
    let base = std::env::current_dir().unwrap_or_default();
    let errors = revision.diagnostics.iter().filter(|d| d.is_error());
    let errors = errors.map(|error| {
        let place = error.location.as_ref().map(|l| l.position(&base));
        let lines = [&error.message].into_iter().chain(&error.help);
        let detail = Vec::from_iter(lines.map(String::as_str)).join("\n");
        finding(place.as_deref().unwrap_or("scenario"), false, detail)
    });
    let programs = revision.planned.iter().flat_map(|p| &p.plan.programs);
    let unlaunchable = programs.clone().filter_map(|(moniker, program)| {
        Some(finding(
            moniker,
            false,
            program.workload.as_ref().err()?.clone(),
        ))
    });
    let mut findings: Vec<Finding> = errors.chain(unlaunchable).collect();
    if findings.is_empty() {
        let (ok, detail) = match programs.count() {
            0 => (false, "it has no program that is bound or exported"),
            _ => (true, "it compiles, and has all the inputs it needs"),
        };
        findings.push(finding("scenario", ok, detail.to_owned()));
    }
    findings
}

fn rows(finding: &Finding) -> impl Iterator<Item = [String; 3]> {
    let verdict = match finding {
        Finding { ok: true, .. } => "ok",
        Finding { needed: true, .. } => "FAILED",
        _ => "absent",
    };
    let mut heading = Some([verdict, &finding.subject]);
    finding.detail.lines().map(move |line| {
        let [verdict, subject] = heading.take().unwrap_or_default();
        [verdict, subject, line].map(str::to_owned)
    })
}
