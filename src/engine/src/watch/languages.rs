//! The languages and reloaders that a command's words can name.

use std::fmt;
use std::path::Path;

#[derive(PartialEq)]
pub struct Language {
    pub name: &'static str,
    /// How the names of its source files end.
    pub endings: &'static [&'static str],
    tools: &'static str,
    /// Files that mark a project's folder.
    marks: &'static str,
}

pub const PYTHON: &Language = &Language {
    name: "Python",
    endings: &[".py"],
    tools: "python pypy uvicorn gunicorn hypercorn daphne granian flask fastapi django-admin \
            celery streamlit",
    marks: "pyproject.toml requirements.txt setup.py Pipfile .venv",
};
pub const JAVASCRIPT: &Language = &Language {
    name: "JavaScript",
    endings: &[".js", ".mjs", ".cjs", ".jsx", ".ts", ".mts", ".cts", ".tsx"],
    tools: "node nodejs deno bun tsx ts-node npm npx pnpm yarn",
    marks: "package.json deno.json",
};
pub const SHELL: &Language = &Language {
    name: "shell",
    endings: &[".sh"],
    tools: "",
    marks: "",
};
const RUBY: &Language = &Language {
    name: "Ruby",
    endings: &[".rb", ".ru"],
    tools: "ruby bundle rails rackup puma",
    marks: "Gemfile",
};
const JVM: &Language = &Language {
    name: "JVM",
    endings: &[".java", ".kt", ".scala"],
    tools: "mvn mvnw gradle gradlew sbt",
    marks: "pom.xml build.gradle build.gradle.kts",
};
const LANGUAGES: [&Language; 8] = [
    PYTHON,
    JAVASCRIPT,
    SHELL,
    RUBY,
    JVM,
    &Language {
        name: "Rust",
        endings: &[".rs", "Cargo.toml"],
        tools: "cargo",
        marks: "Cargo.toml",
    },
    &Language {
        name: "Go",
        endings: &[".go", "go.mod"],
        tools: "go",
        marks: "go.mod",
    },
    &Language {
        name: "PHP",
        endings: &[".php"],
        tools: "php",
        marks: "composer.json",
    },
];

impl Language {
    pub fn of_file(name: &str) -> Option<&'static Self> {
        LANGUAGES.into_iter().find(|language| language.has(name))
    }

    /// By a tool's name, which may end in a version, or by a source file's.
    pub fn of_word(word: &str) -> Option<&'static Self> {
        let tool = base_name(word).trim_end_matches(|c: char| c.is_ascii_digit() || c == '.');
        let by_tool = LANGUAGES.into_iter().find(|l| lists(l.tools, tool));
        by_tool.or_else(|| Self::of_file(word))
    }

    pub fn of_project(folder: &Path) -> impl Iterator<Item = &'static Self> {
        let is_there = move |mark| folder.join(mark).exists();
        (LANGUAGES.into_iter()).filter(move |l| l.marks.split_whitespace().any(is_there))
    }

    pub fn has(&self, file: &str) -> bool {
        self.endings.iter().any(|ending| file.ends_with(ending))
    }
}

/// A tool that picks up changed source by itself.
pub struct Reloader {
    /// `None` for one that reruns any command.
    pub language: Option<&'static Language>,
    tool: &'static str,
    /// The word that makes it reload, if it needs one.
    switch: &'static str,
}

/// Each row has a language, tools, words of which one must follow, and words that must not.
#[rustfmt::skip]
const RELOADERS: [(Option<&Language>, &str, &str, &str); 17] = [
    (None, "watchexec watchfiles watchmedo entr air bacon reflex", "", ""),
    (None, "nodemon", "--exec -x", ""),
    (None, "cargo dotnet", "watch", ""),
    (Some(PYTHON), "manage.py django-admin django", "runserver runserver_plus", "--noreload"),
    (Some(PYTHON), "flask", "--debug --reload", "--no-reload"),
    (Some(PYTHON), "fastapi", "dev --reload", "--no-reload"),
    (Some(PYTHON), "uvicorn gunicorn hypercorn granian litestar sanic", "--reload", ""),
    (Some(JAVASCRIPT), "nodemon ts-node-dev node-dev webpack-dev-server", "", ""),
    (Some(JAVASCRIPT), "node nodejs bun deno nest", "--watch --watch-path --watch-hmr --hot", ""),
    (Some(JAVASCRIPT), "tsx", "watch --watch", ""),
    (Some(JAVASCRIPT), "vite", "", "build preview"),
    (Some(JAVASCRIPT), "next", "", "build start"),
    (Some(JAVASCRIPT), "nuxt nuxi astro remix react-router wrangler", "dev", ""),
    (Some(JAVASCRIPT), "webpack ng vue-cli-service", "serve", ""),
    (Some(JAVASCRIPT), "react-scripts", "start", ""),
    (Some(RUBY), "rails", "server s", "production"),
    (Some(JVM), "mvn mvnw gradle gradlew", "quarkus:dev quarkusDev --continuous", ""),
];

impl Reloader {
    /// The one that a simple command runs.
    pub fn among(words: &[String]) -> Option<Self> {
        let known = RELOADERS.iter().find_map(|&(language, tools, on, off)| {
            let named = |word: &String| tools.split(' ').find(|tool| *tool == base_name(word));
            let (at, tool) = (words.iter().enumerate()).find_map(|(i, w)| Some((i, named(w)?)))?;
            // What follows Node's script is for the script.
            let is_own = |word: &&String| {
                !tool.starts_with("node") || !JAVASCRIPT.has(word) || word.starts_with('-')
            };
            let rest = words[at + 1..].iter().take_while(is_own);
            let rest = Vec::from_iter(rest.filter_map(|word| word.split('=').next()));
            let mut switches = on.split(' ');
            let switch = switches.find(|switch| switch.is_empty() || rest.contains(switch))?;
            (!rest.iter().any(|word| lists(off, word))).then_some(Self {
                language,
                tool,
                switch,
            })
        });
        // A script of the project's own may pass this on to its server. Deno means its cache.
        let language = words.iter().find_map(|word| Language::of_word(word));
        let has_flag = words.iter().any(|word| word == "--reload");
        known.or((has_flag && language != Some(JAVASCRIPT)).then_some(Self {
            language,
            tool: "",
            switch: "--reload",
        }))
    }

    pub fn covers(&self, language: &Language) -> bool {
        self.language.is_none_or(|own| own == language)
    }
}

impl fmt::Display for Reloader {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str([self.tool, self.switch].join(" ").trim())
    }
}

pub fn base_name(word: &str) -> &str {
    word.rsplit('/').next().unwrap_or(word)
}

pub fn lists(names: &str, word: &str) -> bool {
    names.split_whitespace().any(|name| name == word)
}
