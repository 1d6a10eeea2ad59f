//! The files that a `watch` pattern, a build context or a program's source stands for.

use std::collections::VecDeque;
use std::fs::{self, DirEntry};
use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use amber_compiler::encoding;
use amber_sandbox::Hidden;
use globset::{GlobBuilder, GlobMatcher};
use ignore::{IncrementalIgnore, WalkBuilder};

use super::Build;

/// A wildcard does not lead into these, nor to a name that starts with a dot.
const GENERATED: [&str; 2] = ["node_modules", "__pycache__"];
/// Nor into a folder that holds one of these: a cache, a virtualenv or a conda environment.
const MARKS_OF_GENERATED: [&str; 3] = ["CACHEDIR.TAG", "pyvenv.cfg", "conda-meta"];
/// Where no `.gitignore` says what is built, these are taken to be.
const USUALLY_IGNORED: [&str; 4] = ["build", "dist", "target", "vendor"];

#[derive(Clone, Debug)]
pub struct FileSet {
    root: PathBuf,
    selection: Selection,
}

#[derive(Clone, Debug)]
enum Selection {
    Glob {
        pattern: String,
        matcher: GlobMatcher,
        /// How many names a match has beneath the root, unless `**` leaves that open.
        depth: Option<usize>,
        names_dotted: bool,
    },
    /// The lines of `.dockerignore`; the last that matches decides.
    Context(Vec<Rule>),
    Source {
        endings: Vec<&'static str>,
        except: Vec<PathBuf>,
        git: Option<Arc<Mutex<IncrementalIgnore>>>,
    },
}

#[derive(Clone, Debug)]
struct Rule {
    matcher: GlobMatcher,
    excludes: bool,
}

/// Absolute paths, sorted.
#[derive(Debug, Default)]
pub struct Listing {
    /// Links are listed here, and are not followed into folders.
    pub files: Vec<PathBuf>,
    /// The root, and each folder beneath it that can hold a file of the set.
    pub folders: Vec<PathBuf>,
}

impl FileSet {
    /// A pattern with no wildcard names one file, or a folder with all that is in it.
    pub(super) fn glob(base: &Path, pattern: &str) -> Result<Self, String> {
        if pattern.is_empty() || pattern.starts_with('!') {
            return Err("a pattern names files to watch, as in \"web/**/*.py\"".to_owned());
        }
        let wildcard = pattern.find(['*', '?', '[', '{']).unwrap_or(pattern.len());
        let (literal, rest) = match pattern[..wildcard].rfind('/') {
            _ if wildcard == pattern.len() => (pattern, "**"),
            Some(slash) => pattern.split_at(slash + 1),
            None => ("", pattern),
        };
        let matcher = matcher(rest).map_err(|e| format!("this is no pattern: {}", e.kind()))?;
        Ok(Self {
            root: lexically_normal(&base.join(literal)),
            selection: Selection::Glob {
                pattern: pattern.to_owned(),
                matcher,
                depth: (!rest.contains("**")).then(|| rest.split('/').count()),
                names_dotted: rest.split(['/', '{', ',']).any(|n| n.starts_with('.')),
            },
        })
    }

    /// What `.dockerignore` leaves of the context. Like Docker, it always keeps the Dockerfile.
    pub fn context(build: &Build) -> Self {
        let bytes = fs::read(build.ignore_file()).unwrap_or_default();
        let text = encoding::decode(&bytes).map(|d| d.text).unwrap_or_default();
        let mut rules: Vec<Rule> = text.lines().filter_map(Rule::parse).collect();
        let dockerfile = globset::escape(&build.dockerfile);
        rules.extend(Rule::parse(&format!("!{dockerfile}")));
        Self {
            root: build.context.clone(),
            selection: Selection::Context(rules),
        }
    }

    /// The files with one of `endings` that git does not ignore, and that are not under `except`.
    pub fn source(root: &Path, endings: &[&'static str], except: &[PathBuf]) -> Self {
        let in_repository = root.ancestors().any(|up| up.join(".git").exists());
        let mut git = WalkBuilder::new(root);
        git.hidden(false).ignore(false).current_dir(root);
        // An unpacked archive has a `.gitignore` too, but those above it are not about it.
        git.require_git(in_repository).parents(in_repository);
        let mut except = except.to_vec();
        if !root.join(".gitignore").exists() {
            let built = USUALLY_IGNORED.iter().map(|name| root.join(name));
            except.extend(built.filter(|folder| !folder.join("__init__.py").exists()));
        }
        Self {
            root: root.to_owned(),
            selection: Selection::Source {
                endings: endings.to_vec(),
                except,
                git: git.build_matchers().pop().map(|git| Arc::new(git.into())),
            },
        }
    }

    /// As it is written in `watch`.
    pub fn pattern(&self) -> Option<&str> {
        match &self.selection {
            Selection::Glob { pattern, .. } => Some(pattern),
            _ => None,
        }
    }

    pub fn root(&self) -> &Path {
        &self.root
    }

    /// Whether a file at `path` would be in the set.
    pub fn contains(&self, path: &Path) -> bool {
        let Ok(relative) = path.strip_prefix(&self.root) else {
            return false;
        };
        match &self.selection {
            Selection::Glob { matcher, .. } => {
                matcher.is_match(relative) && !self.passes_over(relative)
            }
            Selection::Context(rules) => !is_excluded(rules, relative),
            Selection::Source { endings, .. } => {
                let name = relative.to_string_lossy();
                endings.iter().any(|ending| name.ends_with(ending))
                    && !self.passes_over(relative)
                    && !self.ignores(relative, false)
            }
        }
    }

    /// Whether a folder at `path` could hold a file of the set.
    pub fn reaches_into(&self, path: &Path) -> bool {
        let Ok(relative) = path.strip_prefix(&self.root) else {
            return false;
        };
        match &self.selection {
            Selection::Glob { depth, .. } => {
                depth.is_none_or(|depth| relative.iter().count() < depth)
                    && !self.passes_over(relative)
                    && !is_generated(path)
            }
            Selection::Source { .. } => {
                !self.passes_over(relative) && !self.ignores(relative, true) && !is_generated(path)
            }
            Selection::Context(rules) => {
                !is_excluded(rules, relative) || rules.iter().any(|r| r.may_restore(relative))
            }
        }
    }

    /// Leaves out `hidden`, copies of it and all beneath it, and whatever cannot be read.
    pub fn list(&self, hidden: &[PathBuf]) -> Listing {
        self.list_nearest(hidden, usize::MAX)
    }

    /// The same, but only for so many folders, the shallowest first.
    pub fn list_nearest(&self, hidden: &[PathBuf], most_folders: usize) -> Listing {
        // A set that starts at a hidden path was asked for by name.
        let elsewhere = hidden.iter().filter(|path| !self.root.starts_with(path));
        let hidden = Hidden::new(&Vec::from_iter(elsewhere.cloned()));
        let real_root = self.root.canonicalize().unwrap_or_default();
        let is_hidden = |path: &Path| {
            (path.strip_prefix(&self.root)).is_ok_and(|rest| hidden.covers(&real_root.join(rest)))
        };
        let mut listing = Listing::default();
        if self.root.is_file() {
            listing.files.push(self.root.clone());
        }
        let mut pending = VecDeque::from_iter(self.root.is_dir().then(|| self.root.clone()));
        while listing.folders.len() < most_folders
            && let Some(folder) = pending.pop_front()
        {
            let entries = fs::read_dir(&folder).into_iter().flatten().flatten();
            let typed = entries.filter_map(|e: DirEntry| Some((e.path(), e.file_type().ok()?)));
            for (path, kind) in typed.filter(|(path, _)| !is_hidden(path)) {
                if kind.is_dir() && self.reaches_into(&path) {
                    pending.push_back(path);
                } else if (kind.is_file() || kind.is_symlink()) && self.contains(&path) {
                    listing.files.push(path);
                }
            }
            listing.folders.push(folder);
        }
        listing.files.sort();
        listing.folders.sort();
        listing
    }

    fn ignores(&self, relative: &Path, is_folder: bool) -> bool {
        let Selection::Source { except, git, .. } = &self.selection else {
            return false;
        };
        let path = self.root.join(relative);
        except.iter().any(|other| path.starts_with(other))
            || git.as_ref().is_some_and(|git| {
                let mut git = git.lock().unwrap_or_else(PoisonError::into_inner);
                git.matched(relative, is_folder).is_ignore()
            })
    }

    fn passes_over(&self, relative: &Path) -> bool {
        let dotted_too = matches!(
            self.selection,
            Selection::Glob {
                names_dotted: true,
                ..
            }
        );
        let mut names = relative.iter().map(|name| name.to_string_lossy());
        names.any(|name| GENERATED.contains(&&*name) || (name.starts_with('.') && !dotted_too))
    }
}

impl Build {
    pub fn ignore_file(&self) -> PathBuf {
        self.context.join(".dockerignore")
    }
}

impl Rule {
    fn parse(line: &str) -> Option<Self> {
        let line = line.trim();
        let (pattern, excludes) = line.strip_prefix('!').map_or((line, true), |p| (p, false));
        let pattern = lexically_normal(Path::new(pattern.trim().trim_start_matches('/')));
        // Docker has no `{a,b}`.
        let pattern = pattern.to_str()?.replace('{', "[{]").replace('}', "[}]");
        let matcher = matcher(&pattern).ok()?;
        (!pattern.is_empty() && !line.starts_with('#')).then_some(Self { matcher, excludes })
    }

    /// Whether this is an exception that could match something beneath an excluded folder.
    fn may_restore(&self, folder: &Path) -> bool {
        let pattern = Path::new(self.matcher.glob().glob());
        let is_wild = |name: &std::ffi::OsStr| name.to_string_lossy().contains(['*', '?', '[']);
        let is_deeper = pattern.iter().count() > folder.iter().count();
        let mut pairs = pattern.iter().zip(folder);
        !self.excludes
            && (pattern.iter().any(|name| name == "**") || is_deeper)
            && (pairs.by_ref().take_while(|(name, _)| *name != "**"))
                .all(|(name, actual)| name == actual || is_wild(name))
    }
}

fn is_generated(folder: &Path) -> bool {
    (MARKS_OF_GENERATED.iter()).any(|mark| folder.join(mark).exists())
}

fn is_excluded(rules: &[Rule], relative: &Path) -> bool {
    let paths = || relative.ancestors().filter(|p| !p.as_os_str().is_empty());
    let decisive = (rules.iter().rev()).find(|rule| paths().any(|p| rule.matcher.is_match(p)));
    decisive.is_some_and(|rule| rule.excludes)
}

fn matcher(pattern: &str) -> Result<GlobMatcher, globset::Error> {
    let glob = GlobBuilder::new(pattern).literal_separator(true).build()?;
    Ok(glob.compile_matcher())
}

/// Resolves `.` and `..` by the text alone, as URLs do.
pub fn lexically_normal(path: &Path) -> PathBuf {
    let mut normal = PathBuf::new();
    for component in path.components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir => drop(normal.pop()),
            other => normal.push(other),
        }
    }
    normal
}

#[cfg(test)]
mod tests {
    use super::*;

    fn project(files: &[&str]) -> tempfile::TempDir {
        let folder = tempfile::tempdir().unwrap();
        for path in files.iter().map(|file| folder.path().join(file)) {
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, "").unwrap();
        }
        folder
    }

    fn relative(paths: &[PathBuf], base: &Path) -> String {
        let names = paths.iter().map(|p| p.strip_prefix(base).unwrap());
        Vec::from_iter(names.map(|p| p.to_str().unwrap())).join(" ")
    }

    #[test]
    fn a_pattern_visits_only_the_folders_it_can_match_in() {
        let folder = project(&[
            "a.py",
            "web/b.py",
            "web/.#b.py",
            "web/deep/c.py",
            "web/deep/c.txt",
            "web/.venv/d.py",
            "web/node_modules/e.py",
        ]);
        let base = folder.path();
        for (pattern, files, folders) in [
            ("web/**/*.py", "web/b.py web/deep/c.py", "web web/deep"),
            ("./web/*.py", "web/b.py", "web"),
            ("web/deep", "web/deep/c.py web/deep/c.txt", "web/deep"),
            ("a.py", "a.py", ""),
            ("web/.venv/*", "web/.venv/d.py", "web/.venv"),
        ] {
            let listing = FileSet::glob(base, pattern).unwrap().list(&[]);
            assert_eq!(relative(&listing.files, base), files, "{pattern}");
            assert_eq!(relative(&listing.folders, base), folders, "{pattern}");
        }
    }

    #[test]
    fn source_is_what_git_keeps_and_no_tool_made() {
        let folder = project(&[
            "app/a.py",
            "app/a.txt",
            "app/build/b.py",
            "app/env/pyvenv.cfg",
            "app/env/lib/c.py",
            "app/node_modules/d.py",
            "app/out/e.py",
            "app/pkg/f.py",
            "app/pkg/f_pb2.py",
        ]);
        let (base, root) = (folder.path(), folder.path().join("app"));
        let listed = || {
            let set = FileSet::source(&root, &[".py"], &[root.join("out")]);
            relative(&set.list(&[]).files, &root)
        };
        fs::write(base.join(".gitignore"), "*_pb2.py").unwrap();
        assert_eq!(listed(), "a.py pkg/f.py pkg/f_pb2.py");
        fs::create_dir(base.join(".git")).unwrap();
        assert_eq!(listed(), "a.py pkg/f.py");
        fs::write(root.join(".gitignore"), "/pkg/").unwrap();
        assert_eq!(listed(), "a.py build/b.py");
        fs::remove_dir(base.join(".git")).unwrap();
        assert_eq!(listed(), "a.py build/b.py");
    }

    #[test]
    fn a_context_follows_dockerignore_and_omits_hidden_files() {
        let folder = project(&[
            "Dockerfile",
            ".env",
            ".env.unsaved-abcdef",
            ".env~",
            "a.log",
            "app/b.log",
            "app/c.pyc",
            "docs/keep.md",
            "docs/other.md",
            "vendor/x/y",
        ]);
        let base = folder.path();
        let rules =
            "# note\r\nDockerfile\n.*ignore\n*.log\n**/*.pyc\n/docs\n!docs/keep.md\nvendor/";
        fs::write(base.join(".dockerignore"), rules).unwrap();
        let build = Build {
            context: base.to_owned(),
            dockerfile: "Dockerfile".to_owned(),
        };
        let listing = FileSet::context(&build).list(&[base.join(".env")]);
        let expected = "Dockerfile app/b.log docs/keep.md";
        assert_eq!(relative(&listing.files, base), expected);
        assert_eq!(relative(&listing.folders, base), " app docs");
    }
}
