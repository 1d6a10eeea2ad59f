//! Takes a child out of the plan, with every dynamic child inside it.

use amber_control::Severity;
use tokio_util::sync::CancellationToken;

use super::family::in_words;
use super::realm::Holder;
use super::{Realm, Stage, is_within};
use crate::dynamic::Director;
use crate::dynamic::api::{Code, Fault};
use crate::dynamic::director::{State, compose};

enum Removal {
    Nothing,
    /// Someone else has begun it.
    UnderWay(CancellationToken),
    Begun {
        moniker: String,
        programs: Vec<String>,
        done: CancellationToken,
    },
}

impl Director {
    pub(super) async fn destroy(&self, holder: Holder, name: String) -> Result<(), Fault> {
        self.remove(move |state| {
            Realm::of(&holder, state)?;
            let mut children = state.family.children.iter();
            Ok(children.position(|child| {
                child.realm == holder.realm
                    && child.name == name
                    && !matches!(child.stage, Stage::Creating)
            }))
        })
        .await
    }

    /// Returns once the child at the index that `find` gives has ended, and its name is free.
    pub(super) async fn remove(
        &self,
        find: impl FnOnce(&State) -> Result<Option<usize>, Fault> + Send + 'static,
    ) -> Result<(), Fault> {
        let beginning = self.with_state(|director, state| match find(state)? {
            Some(index) => director.retract(state, index),
            None => Ok(Removal::Nothing),
        });
        match beginning.await? {
            Removal::Nothing => {}
            Removal::UnderWay(done) => done.cancelled().await,
            Removal::Begun {
                moniker,
                programs,
                done,
            } => {
                let _done = done.drop_guard();
                for program in &programs {
                    self.0.supervisor.departed(program).await;
                }
                let freeing = move |_: &Self, state: &mut State| {
                    let children = &mut state.family.children;
                    children.retain(|child| {
                        !(child.is_leaving() && is_within(&child.moniker(), &moniker))
                    });
                    Ok(())
                };
                self.with_state(freeing).await?;
            }
        }
        Ok(())
    }

    fn retract(&self, state: &mut State, index: usize) -> Result<Removal, Fault> {
        let target = &state.family.children[index];
        if let Stage::Leaving(done) = &target.stage {
            return Ok(Removal::UnderWay(done.clone()));
        }
        let (moniker, was_live, done) =
            (target.moniker(), target.is_live(), CancellationToken::new());
        let (mut family, mut programs) = (state.family.clone(), Vec::new());
        family.mark_destroyed(&moniker);
        for child in family
            .children
            .iter_mut()
            .filter(|c| is_within(&c.moniker(), &moniker))
        {
            programs.extend(child.programs());
            child.stage = Stage::Leaving(done.clone());
        }
        let composed = compose(&state.planned, &family, Some(&state.current.plan));
        let composed =
            composed.map_err(|errors| Code::ControlStateUnavailable.because(in_words(&errors)))?;
        state.family = family;
        self.commit(state, composed);
        if was_live {
            self.tell(Severity::Info, format!("{moniker} destroyed"));
        }
        Ok(Removal::Begun {
            moniker,
            programs,
            done,
        })
    }
}
