//! The one table behind keymaps, help, the palette, the key bar and the docs.

/// What the keyboard is talking to. Each mode has its own bindings, so typing triggers nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Mode {
    /// The panes.
    Browse,
    /// The manifest editor.
    Editor,
    /// A search box, the palette, a form or a question.
    Dialog,
    /// A program's terminal.
    Program,
}

impl Mode {
    pub const ALL: [Self; 4] = [Self::Browse, Self::Editor, Self::Dialog, Self::Program];

    /// Its name in a keymap.
    pub fn name(self) -> &'static str {
        match self {
            Self::Browse => "browse",
            Self::Editor => "editor",
            Self::Dialog => "dialog",
            Self::Program => "program",
        }
    }
}

/// A heading in the help.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Group {
    Programs,
    Files,
    Logs,
    Panes,
    Moving,
    Editor,
    General,
}

impl Group {
    pub fn title(self) -> &'static str {
        match self {
            Self::Programs => "Programs",
            Self::Files => "Files and URLs",
            Self::Logs => "Logs and traffic",
            Self::Panes => "Panes",
            Self::Moving => "Moving",
            Self::Editor => "In the editor",
            Self::General => "General",
        }
    }
}

struct Row {
    name: &'static str,
    label: &'static str,
    description: &'static str,
    group: Group,
    modes: &'static [Mode],
}

macro_rules! actions {
    ($($group:ident { $($action:ident $name:literal [$($mode:ident)+] $label:literal $description:literal)+ })+) => {
        /// Something the user can ask the workbench to do.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        #[non_exhaustive]
        pub enum Action {
            $($(#[doc = $description] $action,)+)+
        }

        impl Action {
            /// In the order of the help, group by group.
            pub const ALL: &[Self] = &[$($(Self::$action,)+)+];

            fn row(self) -> Row {
                match self {
                    $($(Self::$action => Row {
                        name: $name,
                        label: $label,
                        description: $description,
                        group: Group::$group,
                        modes: &[$(Mode::$mode),+],
                    },)+)+
                }
            }
        }
    };
}

actions! {
    Programs {
        Restart "restart" [Browse] "restart" "Restart the program"
        RestartAll "restart-all" [Browse] "restart all" "Restart all programs"
        Pause "pause" [Browse] "pause" "Pause or resume it"
        Start "start" [Browse] "start" "Start the program"
        StartAll "start-all" [Browse] "start all" "Start all programs"
        Stop "stop" [Browse] "stop" "Stop the program"
        StopAll "stop-all" [Browse] "stop all" "Stop all programs"
        Hold "hold" [Browse] "hold" "Hold or release restarts"
        Type "type" [Browse] "type" "Type into the program"
        StopTyping "stop-typing" [Program] "leave" "Stop typing into it"
    }
    Files {
        Edit "edit" [Browse] "edit" "Edit its manifest"
        EditExternally "edit-externally" [Browse] "$EDITOR" "Edit it in $EDITOR"
        EditRoot "edit-root" [Browse] "edit root" "Edit the root manifest"
        Inputs "inputs" [Browse] "inputs" "Give inputs or consent"
        Refresh "refresh" [Browse] "refresh" "Refresh remote manifests"
        OpenUrl "open-url" [Browse] "open" "Open an export's URL"
        CopyUrl "copy-url" [Browse] "copy URL" "Copy an export's URL"
    }
    Logs {
        Search "search" [Browse Editor] "search" "Search"
        NextMatch "next-match" [Browse Editor] "next" "Next match"
        PreviousMatch "previous-match" [Browse Editor] "previous" "Previous match"
        Filter "filter" [Browse] "filter" "Filter lines"
        Follow "follow" [Browse] "follow" "Follow new lines"
        Wrap "wrap" [Browse] "wrap" "Wrap long lines"
        Timestamps "timestamps" [Browse] "times" "Show timestamps"
        Merged "merged" [Browse] "merge" "Merge all logs"
        Split "split" [Browse] "split" "Split logs side by side"
        Pin "pin" [Browse] "pin" "Pin for merge and split"
        Copy "copy" [Browse Editor] "copy" "Copy to the clipboard"
        SaveLogs "save-logs" [Browse] "save" "Save logs to a file"
        ClearLogs "clear-logs" [Browse] "clear" "Clear the logs"
    }
    Panes {
        NextPane "next-pane" [Browse] "pane" "Next pane"
        PreviousPane "previous-pane" [Browse] "pane" "Previous pane"
        FocusComponents "components" [Browse] "components" "Go to Components"
        FocusGraph "graph" [Browse] "graph" "Go to Graph"
        FocusLogs "logs" [Browse] "logs" "Go to Logs"
        FocusTraffic "traffic" [Browse] "traffic" "Go to Traffic"
        FocusInspect "inspect" [Browse] "inspect" "Go to Inspect"
        FocusProblems "problems" [Browse] "problems" "Go to Problems"
        Zoom "zoom" [Browse] "zoom" "Zoom the pane"
        Grow "grow" [Browse] "grow" "Grow the pane"
        Shrink "shrink" [Browse] "shrink" "Shrink the pane"
    }
    Moving {
        Down "down" [Browse Dialog] "down" "Select or scroll down"
        Up "up" [Browse Dialog] "up" "Select or scroll up"
        Left "left" [Browse] "left" "Move left"
        Right "right" [Browse] "right" "Move right"
        PageDown "page-down" [Browse Dialog] "page down" "Page down"
        PageUp "page-up" [Browse Dialog] "page up" "Page up"
        Top "top" [Browse] "top" "Go to the top"
        Bottom "bottom" [Browse] "bottom" "Go to the bottom"
        PanLeft "pan-left" [Browse] "pan" "Pan the graph left"
        PanDown "pan-down" [Browse] "pan" "Pan the graph down"
        PanUp "pan-up" [Browse] "pan" "Pan the graph up"
        PanRight "pan-right" [Browse] "pan" "Pan the graph right"
        NextProgram "next-program" [Browse] "program" "Next program"
        PreviousProgram "previous-program" [Browse] "program" "Previous program"
        Open "open" [Browse Dialog] "open" "Open or confirm"
        Back "back" [Browse Editor Dialog] "back" "Go back or cancel"
    }
    Editor {
        Save "save" [Editor] "save" "Save the file"
        Undo "undo" [Editor] "undo" "Undo"
        Redo "redo" [Editor] "redo" "Redo"
        Cut "cut" [Editor] "cut" "Cut the selection"
        Paste "paste" [Editor] "paste" "Paste what was cut"
        NextProblem "next-problem" [Editor] "problem" "Next problem"
    }
    General {
        Help "help" [Browse Editor] "help" "Show all keys"
        Palette "palette" [Browse] "palette" "Command palette"
        Mouse "mouse" [Browse] "mouse" "Turn the mouse off or on"
        Redraw "redraw" [Browse Editor] "redraw" "Redraw the screen"
        Quit "quit" [Browse Editor Dialog] "quit" "Quit; again to force"
    }
}

impl Action {
    /// Its name in a keymap.
    pub fn name(self) -> &'static str {
        self.row().name
    }

    /// A word or two for the key bar.
    pub fn label(self) -> &'static str {
        self.row().label
    }

    pub fn description(self) -> &'static str {
        self.row().description
    }

    pub fn group(self) -> Group {
        self.row().group
    }

    /// The modes in which a key can be bound to it; the first is its home.
    pub fn modes(self) -> &'static [Mode] {
        self.row().modes
    }
}
