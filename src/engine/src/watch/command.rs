//! Tells from a command's words, and the scripts that they lead to, what it runs. Nothing is run.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use amber_plan::{Program, Workload};

use super::languages::{JAVASCRIPT, Language, Reloader, SHELL, base_name, lists};

/// Scripts can call each other without end.
const MOST_SCRIPTS: usize = 32;
const LONGEST_SCRIPT: u64 = 1 << 18;
/// Their arguments are scripts.
const SHELLS: &str = "sh bash dash zsh concurrently";

#[derive(Default)]
pub struct Command {
    /// Where it starts.
    pub folder: PathBuf,
    pub languages: Vec<&'static Language>,
    pub reloaders: Vec<Reloader>,
    /// The scripts, archives and executables that it names, but for those that a reloader has.
    pub files: Vec<PathBuf>,
    scripts_read: usize,
}

impl Command {
    /// `None` unless it is a direct program with a folder.
    pub fn of(program: &Program) -> Option<Self> {
        let Ok(Workload::Native(native)) = &program.workload else {
            return None;
        };
        let first = native.executable.to_string_lossy().into_owned();
        let folder = program.cwd().or(native.folder.as_deref())?;
        Some(Self::read(&[&[first], &native.args[..]].concat(), folder))
    }

    fn read(words: &[String], folder: &Path) -> Self {
        let mut command = Self {
            folder: folder.to_owned(),
            ..Self::default()
        };
        command.simple(words, folder);
        let is_archive = |word: &String| word.ends_with(".jar") || word.ends_with(".war");
        let is_vague = command.languages.iter().all(|language| *language == SHELL);
        if is_vague && command.reloaders.is_empty() && !words.iter().any(is_archive) {
            command.languages.extend(Language::of_project(folder));
        }
        for (index, word) in words.iter().enumerate() {
            let path = PathBuf::from_iter(folder.join(word).components());
            let is_run = match Language::of_file(word) {
                Some(language) => !command.reloads(language) && path.is_file(),
                None if index == 0 => word.contains('/') && Language::of_word(word).is_none(),
                None => is_archive(word) && !word.contains([':', '=']),
            };
            command.files.extend(is_run.then_some(path));
        }
        command
    }

    pub fn reloads(&self, language: &Language) -> bool {
        self.reloaders.iter().any(|r| r.covers(language))
    }

    /// The languages whose source no reloader of its own watches.
    pub fn unreloaded(&self) -> impl Iterator<Item = &'static Language> {
        self.languages.iter().copied().filter(|l| !self.reloads(l))
    }

    fn add(&mut self, language: &'static Language) {
        if !self.languages.contains(&language) {
            self.languages.push(language);
        }
    }

    /// A command with no operator of the shell's in it.
    fn simple(&mut self, words: &[String], folder: &Path) {
        // `uv run --with PACKAGE` does not run that package.
        let is_run = |&(i, _): &(usize, &String)| i == 0 || words[i - 1] != "--with";
        let words = Vec::from_iter(words.iter().enumerate().filter(is_run).map(|w| w.1.clone()));
        let is_runner = |word: &String| lists(SHELLS, base_name(word)) || is_manager(word);
        let (before, runner) = words.split_at(words.iter().position(is_runner).unwrap_or(0));
        // As in `watchexec npm start`.
        self.reloaders.extend(Reloader::among(before));
        if let [shell, rest @ ..] = runner
            && lists(SHELLS, base_name(shell))
        {
            let is_inline = !shell.ends_with("sh") || rest.iter().any(|word| word == "-c");
            for word in rest.iter().filter(|word| !word.starts_with('-')) {
                let text = (!is_inline).then(|| self.text_of(&folder.join(word)));
                self.script(text.flatten().as_ref().unwrap_or(word), folder);
            }
            return;
        }
        if let Some((script, folder)) = self.package_script(runner, folder) {
            self.add(JAVASCRIPT);
            return self.script(&script, &folder);
        }
        if let Some(reloader) = Reloader::among(runner) {
            return self.reloaders.push(reloader);
        }
        let language = words.iter().find_map(|word| Language::of_word(word));
        let executable = words.first().filter(|word| word.contains('/'));
        let executable = executable.filter(|_| language.is_none_or(|l| l == SHELL));
        let text = executable.and_then(|word| self.text_of(&folder.join(word)));
        match text.as_ref().and_then(|text| text.strip_prefix("#!")) {
            Some(text) => {
                let mut interpreter = text.lines().take(1).flat_map(str::split_whitespace);
                match interpreter.find_map(Language::of_word) {
                    Some(language) => self.add(language),
                    None => self.script(text, folder),
                }
            }
            None => language.into_iter().for_each(|language| self.add(language)),
        }
    }

    fn script(&mut self, text: &str, folder: &Path) {
        let mut folder = folder.to_owned();
        for line in text.replace("\\\n", " ").lines() {
            let words = shlex::split(line).unwrap_or_default();
            let commands = words.split_inclusive(|w| lists("&& || | &", w) || w.ends_with(';'));
            for words in commands {
                let words =
                    Vec::from_iter(words.iter().map(|w| w.trim_end_matches(';').to_owned()));
                match &words[..] {
                    [cd, to, ..] if cd == "cd" && folder.join(to).is_dir() => folder.push(to),
                    [first, ..] if lists("echo printf pip pip3", first) => {}
                    words => self.simple(words, &folder),
                }
            }
        }
    }

    /// What `npm run NAME` and its like stand for, and where that runs.
    fn package_script(&mut self, words: &[String], folder: &Path) -> Option<(String, PathBuf)> {
        let (_, words) = words.split_first().filter(|(first, _)| is_manager(first))?;
        let is_move = |pair: &&[String]| lists("--prefix --dir --cwd -C", &pair[0]);
        let moved = words.windows(2).find(is_move).map(|pair| &pair[1]);
        let folder = moved.map_or(folder.to_owned(), |to| folder.join(to));
        let file = PathBuf::from_iter(folder.join("package.json").components());
        let package: serde_json::Value = serde_json::from_str(&self.text_of(&file)?).ok()?;
        let is_name = |word: &String| {
            !word.starts_with('-') && !lists("run run-script", word) && Some(word) != moved
        };
        let name = words.iter().position(is_name)?;
        let script = package["scripts"][&words[name]].as_str()?;
        let arguments = words[name + 1..].iter().filter(|word| *word != "--");
        let arguments = shlex::try_join(arguments.map(String::as_str)).ok()?;
        self.files.push(file);
        Some((format!("{script} {arguments}"), folder))
    }

    fn text_of(&mut self, path: &Path) -> Option<String> {
        // Opening a pipe would wait for ever.
        if !path.is_file() || self.scripts_read == MOST_SCRIPTS {
            return None;
        }
        self.scripts_read += 1;
        let mut text = String::new();
        let mut start = File::open(path).ok()?.take(LONGEST_SCRIPT);
        start.read_to_string(&mut text).ok().map(|_| text)
    }
}

fn is_manager(word: &str) -> bool {
    lists("npm pnpm yarn bun", base_name(word))
}

#[cfg(test)]
mod tests {
    use super::*;

    const PACKAGE: &str = r#"{ "scripts": {
        "dev": "npm run serve", "serve": "NODE_ENV=dev node --watch server.js",
        "start": "vite build && node server.js", "vite": "node server.js",
        "api": "uvicorn app:app", "again": "npm run again && npm run again",
        "both": "concurrently 'vite' 'python app.py'"
    } }"#;

    /// The languages that amber watches, the reloaders, and the named files.
    fn read(line: &str) -> String {
        let folder = tempfile::tempdir().unwrap();
        std::fs::create_dir(folder.path().join("web")).unwrap();
        for (name, text) in [
            ("package.json", PACKAGE),
            (
                "web/package.json",
                r#"{ "scripts": { "dev": "next dev" } }"#,
            ),
            ("app.py", ""),
            ("serve", "#!/usr/bin/env python3\nimport vite"),
            (
                "dev.sh",
                "#!/bin/sh\n# no vite\nexec uvicorn app:app \\\n  --reload",
            ),
        ] {
            std::fs::write(folder.path().join(name), text).unwrap();
        }
        let command = Command::read(&shlex::split(line).unwrap(), folder.path());
        let languages = command.unreloaded().map(|l| l.name.to_owned());
        let reloaders = command.reloaders.iter().map(|r| format!("[{r}]"));
        let files = command
            .files
            .iter()
            .filter(|f| !f.ends_with("package.json"));
        let files = files.map(|f| f.strip_prefix(folder.path()).unwrap().display().to_string());
        Vec::from_iter(languages.chain(reloaders).chain(files)).join(" ")
    }

    #[test]
    fn a_command_names_its_language_and_its_reloader() {
        for (line, expected) in [
            ("uv run app.py", "Python app.py"),
            ("/opt/bin/python3.13 -m shop", "Python"),
            ("uv run --with watchfiles uvicorn app:app", "Python"),
            ("uvicorn app:app --reload-dir src", "Python"),
            ("uv run uvicorn app:app --reload", "[uvicorn --reload]"),
            ("python app.py --reload", "[--reload]"),
            ("python manage.py runserver", "[manage.py runserver]"),
            ("python manage.py runserver --noreload", "Python"),
            ("python manage.py migrate", "Python"),
            ("python -m flask --debug run", "[flask --debug]"),
            ("flask run --debug --no-reload", "Python"),
            ("fastapi dev app.py", "[fastapi dev]"),
            ("fastapi run app.py", "Python app.py"),
            ("node --watch-path=src server.js", "[node --watch-path]"),
            ("node server.js --watch", "JavaScript"),
            ("deno run --reload main.ts", "JavaScript"),
            ("npx nodemon server.js", "[nodemon]"),
            ("cargo run", "Rust"),
            ("cargo watch -x run", "[cargo watch]"),
            ("go run .", "Go"),
            ("java -jar target/app.jar", "target/app.jar"),
            ("./serve", "Python serve"),
            // By the folder's `package.json`.
            ("make run", "JavaScript"),
        ] {
            assert_eq!(read(line), expected, "{line}");
        }
    }

    #[test]
    fn scripts_are_followed() {
        for (line, expected) in [
            ("npm run dev", "[node --watch]"),
            ("yarn dev", "[node --watch]"),
            ("npm start", "JavaScript"),
            ("watchexec npm start", "[watchexec]"),
            ("npm run vite", "JavaScript"),
            ("npm run again", "JavaScript"),
            ("npm run both", "Python [vite]"),
            ("npm run api -- --reload", "JavaScript [uvicorn --reload]"),
            ("npm --prefix web run dev", "[next]"),
            ("sh -c 'cd web && npm run dev'", "[next]"),
            (
                "sh -c 'python manage.py migrate; python manage.py runserver'",
                "[manage.py runserver]",
            ),
            ("./dev.sh", "[uvicorn --reload] dev.sh"),
            ("bash dev.sh", "[uvicorn --reload] dev.sh"),
        ] {
            assert_eq!(read(line), expected, "{line}");
        }
    }
}
