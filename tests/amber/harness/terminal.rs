//! A pseudo-terminal with an emulator behind it.

use std::fs::File;
use std::io::{Read, Write};
use std::num::NonZeroU16;
use std::os::fd::AsFd;
use std::os::unix::fs::OpenOptionsExt;
use std::process::{Child, Command, ExitStatus};
use std::sync::{Arc, Mutex};

use nix::fcntl::OFlag;
use nix::poll::{PollFd, PollFlags, poll};
use nix::pty::{PtyMaster, grantpt, posix_openpt, ptsname_r, unlockpt};
use nix::sys::signal::Signal;
use nix::sys::termios::{LocalFlags, tcgetattr};
use rustix::termios::{Winsize, tcsetwinsize};

use super::{Process, eventually};

const POLL_MILLIS: u8 = 20;

pub struct Terminal {
    master: Option<Arc<PtyMaster>>,
    /// Keeps the terminal's settings readable after amber has ended.
    slave: File,
    emulator: Arc<Mutex<vt100::Parser>>,
    child: Child,
    process: Process,
}

impl Terminal {
    pub fn open(mut command: Command, columns: u16, rows: u16) -> Self {
        let master = posix_openpt(OFlag::O_RDWR | OFlag::O_NOCTTY | OFlag::O_CLOEXEC).unwrap();
        grantpt(&master).and_then(|()| unlockpt(&master)).unwrap();
        tcsetwinsize(&master, size(columns, rows)).unwrap();
        let mut options = File::options();
        options
            .read(true)
            .write(true)
            .custom_flags(nix::libc::O_NOCTTY);
        let slave = options.open(ptsname_r(&master).unwrap()).unwrap();
        let end = || slave.try_clone().unwrap();
        let child = command
            .stdin(end())
            .stdout(end())
            .stderr(end())
            .spawn()
            .unwrap();

        let master = Arc::new(master);
        let emulator = Arc::new(Mutex::new(vt100::Parser::new(
            cells(rows),
            cells(columns),
            0,
        )));
        let (weak, fed) = (Arc::downgrade(&master), emulator.clone());
        std::thread::spawn(move || while weak.upgrade().is_some_and(|m| feed(&m, &fed)) {});
        Self {
            master: Some(master),
            slave,
            emulator,
            process: Process::with_id(child.id()).unwrap(),
            child,
        }
    }

    pub fn process(&self) -> &Process {
        &self.process
    }

    pub fn press(&self, keys: &str) {
        let mut master: &PtyMaster = self.master.as_ref().unwrap();
        master.write_all(keys.as_bytes()).unwrap();
    }

    pub fn resize(&self, columns: u16, rows: u16) {
        self.emulator
            .lock()
            .unwrap()
            .screen_mut()
            .set_size(cells(rows), cells(columns));
        tcsetwinsize(&self.slave, size(columns, rows)).unwrap();
    }

    /// `SIGKILL`, unless it has ended already.
    pub fn kill(&mut self) {
        self.child.kill().unwrap();
        self.child.wait().unwrap();
    }

    /// As when the window is closed.
    pub fn hang_up(&mut self) {
        self.master = None;
    }

    pub fn screen(&self) -> vt100::Screen {
        self.emulator.lock().unwrap().screen().clone()
    }

    pub fn text(&self) -> String {
        let screen = self.screen();
        let rows: Vec<String> = screen.rows(0, screen.size().1.get()).collect();
        rows.join("\n")
    }

    /// Waits until `find` finds something in the screen's text.
    #[track_caller]
    pub fn wait_to_find<T>(&self, what: &str, find: impl Fn(&str) -> Option<T>) -> T {
        eventually(|| {
            let text = self.text();
            find(&text).ok_or_else(|| format!("{what}, on this screen:\n{text}"))
        })
    }

    #[track_caller]
    pub fn wait_for(&self, wanted: &str) {
        self.wait_to_find(wanted, |text| text.contains(wanted).then_some(()));
    }

    #[track_caller]
    pub fn wait_for_no(&self, unwanted: &str) {
        let what = format!("no {unwanted}");
        self.wait_to_find(&what, |text| (!text.contains(unwanted)).then_some(()));
    }

    /// The URL that the status bar gives for an export.
    #[track_caller]
    pub fn export_url(&self, name: &str) -> String {
        self.wait_to_find(&format!("the URL of {name}"), |text| {
            // The panes above it give the URLs of slots, which may have the same names.
            let is_border = |c: char| ('─'..='╿').contains(&c);
            let bar = text.lines().rev().take_while(|r| !r.starts_with(is_border));
            let words: Vec<&str> = bar.flat_map(str::split_whitespace).collect();
            let mut pairs = words.windows(2);
            let pair = pairs.find(|w| w[0] == name && w[1].contains("://") && is_whole(w[1]))?;
            Some(pair[1].to_owned())
        })
    }

    /// The URL that a command has printed after `label`.
    #[track_caller]
    pub fn url_after(&self, label: &str) -> String {
        self.wait_to_find(label, |text| {
            let url = text.split_once(label)?.1.lines().next()?.trim();
            is_whole(url).then(|| url.to_owned())
        })
    }

    /// Quits the workbench, which must succeed.
    #[track_caller]
    pub fn quit(&mut self) {
        self.press("q");
        assert!(self.wait_for_exit().success(), "{}", self.text());
    }

    #[track_caller]
    pub fn wait_for_exit(&mut self) -> ExitStatus {
        eventually(|| {
            let status = self.child.try_wait().unwrap();
            status.ok_or_else(|| format!("amber to end, on this screen:\n{}", self.text()))
        })
    }

    /// Waits until a shell would find the terminal as it left it.
    #[track_caller]
    pub fn wait_until_restored(&self) {
        super::wait_until("the terminal to be restored", || {
            let (screen, modes) = (self.screen(), tcgetattr(&self.slave).unwrap().local_flags);
            modes.contains(LocalFlags::ICANON | LocalFlags::ECHO)
                && !screen.alternate_screen()
                && !screen.hide_cursor()
                && !screen.bracketed_paste()
                && screen.mouse_protocol_mode() == vt100::MouseProtocolMode::None
        });
    }
}

/// Lets amber clean up where it can, since containers outlive a kill for a while.
impl Drop for Terminal {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("the last screen:\n{}", self.text());
        }
        if self.process.is_alive() {
            self.process.signal(Signal::SIGTERM);
            let deadline = std::time::Instant::now() + super::PATIENCE;
            while self.process.is_alive() && std::time::Instant::now() < deadline {
                std::thread::sleep(super::POLL);
            }
            let _ = self.child.kill();
        }
        let _ = self.child.wait();
    }
}

/// Ports here have five digits, and a line may arrive in parts.
fn is_whole(url: &str) -> bool {
    url.rsplit_once(':')
        .is_some_and(|(_, port)| port.len() == 5)
}

/// Returns whether there may be more.
fn feed(mut master: &PtyMaster, emulator: &Mutex<vt100::Parser>) -> bool {
    let readable = &mut [PollFd::new(master.as_fd(), PollFlags::POLLIN)];
    if poll(readable, POLL_MILLIS) != Ok(1) {
        return true;
    }
    let mut chunk = [0; 16 << 10];
    let count = master.read(&mut chunk).unwrap_or(0);
    emulator.lock().unwrap().process(&chunk[..count]);
    count > 0
}

fn size(ws_col: u16, ws_row: u16) -> Winsize {
    Winsize {
        ws_row,
        ws_col,
        ws_xpixel: 0,
        ws_ypixel: 0,
    }
}

fn cells(count: u16) -> NonZeroU16 {
    count.try_into().unwrap()
}
