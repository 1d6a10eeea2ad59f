//! The source files that restart a command which has no `watch`.

use std::path::{Path, PathBuf};

use amber_plan::{FileSet, Program};

use super::command::Command;
use super::survey::Hashes;

/// Each costs a watch, and is listed at every save. A `cwd` with more is hardly one project.
pub const MOST_FOLDERS: usize = 5_000;

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Source {
    root: PathBuf,
    endings: Vec<&'static str>,
    /// Where the program puts its output.
    except: Vec<PathBuf>,
}

impl Source {
    pub fn of(program: &Program, command: &Command) -> Self {
        let root = &command.folder;
        let holds_code = |path: &PathBuf| command.files.iter().any(|file| file.starts_with(path));
        let beneath = program
            .writes()
            .filter(|p| p.starts_with(root) && *p != root);
        let mut except = Vec::from_iter(beneath.filter(|path| !holds_code(path)).cloned());
        except.dedup();
        let endings = command.unreloaded().flat_map(|language| language.endings);
        Self {
            root: root.clone(),
            endings: endings.copied().collect(),
            except,
        }
    }

    pub fn set(&self) -> Option<FileSet> {
        (!self.endings.is_empty()).then(|| FileSet::source(&self.root, &self.endings, &self.except))
    }

    /// Says what is watched, or why nothing is. `files` is `None` if there are too many folders.
    pub fn describe(&self, command: &Command, files: Option<&Hashes>) -> Vec<String> {
        let languages = Vec::from_iter(command.unreloaded().map(|l| l.name)).join(" and ");
        let own = match files.map(Hashes::len) {
            None => Some(format!(
                "no source: cwd has over {MOST_FOLDERS} folders; name the files in `watch`"
            )),
            Some(_) if !self.endings.is_empty() => files.map(|files| {
                let except = Vec::from_iter(self.except.iter().map(|path| self.relative(path)));
                let but = if except.is_empty() { "" } else { ", but not " };
                let (count, except) = (files.len(), except.join(", "));
                format!("{languages} files in cwd ({count}){but}{except}")
            }),
            Some(_) if command.reloaders.is_empty() && command.files.is_empty() => {
                Some("nothing: its language is not known; name the files in `watch`".to_owned())
            }
            Some(_) => None,
        };
        let reloaders = command.reloaders.iter();
        let reloaders = reloaders.map(|reloader| format!("left to `{reloader}`, which reloads"));
        own.into_iter().chain(reloaders).collect()
    }

    pub fn relative(&self, path: &Path) -> String {
        let relative = path.strip_prefix(&self.root).unwrap_or(path);
        relative.display().to_string()
    }
}
