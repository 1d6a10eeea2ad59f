//! Answers at an export's address while no run does.

use std::net::SocketAddr;
use std::time::Duration;

use tokio::net::TcpListener;
use tokio::time::{sleep, timeout};

use crate::accept::accept_each;
use crate::refuse_request;

const BIND_AGAIN_AFTER: Duration = Duration::from_millis(20);
const CALLER_TIMEOUT: Duration = Duration::from_secs(5);

/// Takes the address over from the run, so that a script that polls it keeps getting answers.
pub async fn serve(bound: Option<TcpListener>, address: SocketAddr, is_http: bool) {
    let listener = match bound {
        Some(listener) => listener,
        None => bind_once_free(address).await,
    };
    let refuse = |caller| async move {
        if is_http {
            timeout(CALLER_TIMEOUT, refuse_request(caller, "nothing is running")).await?;
        }
        Ok(())
    };
    accept_each(listener, refuse).await;
}

async fn bind_once_free(address: SocketAddr) -> TcpListener {
    loop {
        match TcpListener::bind(address).await {
            Ok(listener) => return listener,
            Err(_) => sleep(BIND_AGAIN_AFTER).await,
        }
    }
}
