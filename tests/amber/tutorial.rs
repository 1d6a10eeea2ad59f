//! Follows the tutorial, with the files, edits and commands that the page itself shows.

use crate::harness::{Project, Terminal, eventually, finish, output_of, succeed, try_request};

/// The export's URL on a machine where that port is free.
const URL: &str = "http://127.0.0.1:18080";

struct Reader {
    project: Project,
    workbench: Option<Terminal>,
    replies: usize,
}

impl Reader {
    fn follow(&mut self, block: &str) {
        let (language, text) = block.split_once('\n').unwrap();
        let (first, rest) = text.split_once('\n').unwrap();
        let file = first.trim_start_matches(['/', '#', ' ']);
        match language {
            "json5" | "python" => {
                self.project.write(file, text);
            }
            "diff" => {
                let (old, new) = rest.trim_end().split_once("\n+").unwrap();
                self.project.edit(file, old.strip_prefix('-').unwrap(), new);
            }
            "console" => {
                for step in text.split("$ ").skip(1) {
                    let (command, shown) = step.split_once('\n').unwrap();
                    self.type_in(command, shown);
                }
            }
            _ => panic!("no way to follow a block of {language:?}"),
        }
    }

    fn type_in(&mut self, command: &str, shown: &str) {
        match Vec::from_iter(command.split(' '))[..] {
            ["amber", "tui"] => self.workbench = Some(self.project.workbench()),
            ["amber", ref args @ ..] => {
                let ended = finish(&mut self.project.amber(args));
                let printed = ended.stdout + &ended.stderr;
                let start = shown.trim_end_matches("...\n");
                assert!(printed.starts_with(start), "{command}:\n{printed}");
                if ended.code != 0 {
                    self.workbench().wait_for("last good version");
                }
            }
            // The tests do not need curl to be installed.
            ["curl", url] => {
                let path = url.strip_prefix(URL).unwrap();
                let url = self.workbench().export_url("cafe") + path;
                eventually(|| match try_request("GET", &url, "") {
                    Ok(reply) if reply.body == shown => Ok(()),
                    Ok(reply) => Err(format!("{command} gave {:?}", reply.body)),
                    Err(error) => Err(format!("{command}: {error}")),
                });
                self.replies += 1;
            }
            _ => assert_eq!(output_of(&mut self.project.shell(command)), shown.trim()),
        }
    }

    fn workbench(&mut self) -> &mut Terminal {
        self.workbench.as_mut().expect("the workbench is open")
    }
}

#[test]
fn each_step_gives_what_the_page_shows() {
    let mut reader = Reader {
        project: Project::empty(),
        workbench: None,
        replies: 0,
    };
    let page = succeed(&reader.project, &["docs", "tutorial"]);
    for block in page.split("```").skip(1).step_by(2) {
        reader.follow(block);
    }
    assert_eq!(reader.replies, page.matches("$ curl").count());
    reader.workbench().quit();
}
