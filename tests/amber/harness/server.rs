//! Stand-ins for the HTTP servers that amber calls, and addresses for it to listen at.

use std::io::{BufRead, BufReader, Write};
use std::net::{SocketAddr, TcpListener};
use std::sync::{Arc, Mutex};
use std::thread;

/// Sends back what `answer` makes of each request's head, on a thread for each caller.
/// `host` is one of this machine's addresses.
pub fn serve(host: &str, answer: impl Fn(&str) -> String + Send + Sync + 'static) -> SocketAddr {
    let listener = TcpListener::bind((host, 0)).unwrap();
    let (address, answer) = (listener.local_addr().unwrap(), Arc::new(answer));
    thread::spawn(move || {
        for mut caller in listener.incoming().flatten() {
            let answer = answer.clone();
            thread::spawn(move || {
                let head = read_head(&caller);
                caller.write_all(answer(&head).as_bytes())
            });
        }
    });
    address
}

/// Empty unless the caller speaks plain HTTP: Docker tries TLS on a registry first.
pub fn read_head(caller: impl std::io::Read) -> String {
    let mut reader = BufReader::new(caller);
    let start = reader.fill_buf().unwrap_or_default();
    if !start.first().is_some_and(u8::is_ascii_uppercase) {
        return String::new();
    }
    let lines = reader.lines().map_while(Result::ok);
    Vec::from_iter(lines.take_while(|line| !line.is_empty())).join("\n")
}

/// A loopback address of a test's own. Its port is free, and below those that the system hands out.
pub fn free_address() -> String {
    static CLAIMS: Mutex<Vec<TcpListener>> = Mutex::new(Vec::new());
    let claim = |port| TcpListener::bind(("127.0.0.2", port)).ok();
    let is_free = |port| TcpListener::bind(("127.0.0.1", port)).is_ok();
    // Trying a port that another test has claimed could take it just as that test needs it.
    let claim_if_free = |port| claim(port).filter(|_| is_free(port));
    let claimed = (28_000..32_000).find_map(claim_if_free).unwrap();
    let port = claimed.local_addr().unwrap().port();
    CLAIMS.lock().unwrap().push(claimed);
    format!("127.0.0.1:{port}")
}
