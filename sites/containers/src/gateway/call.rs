//! One request, from the caller to the engine and back.

use std::sync::Arc;
use std::time::Duration;

use http_body_util::{BodyExt, Either, Full, LengthLimitError, Limited};
use hyper::body::Incoming;
use hyper::header::{CONNECTION, CONTENT_TYPE, HeaderMap, HeaderName, HeaderValue, UPGRADE};
use hyper::upgrade::OnUpgrade;
use hyper::{Method, Request, Response, StatusCode};
use serde_json::json;
use tokio::time::timeout;

use super::Gateway;
use super::engine::{Kind, Payload};
use super::fields::Fields;
use super::host::{ADDRESSING, NETWORK, VOLUME};
use super::owner::check_name;
use super::refusal::Refusal;
use super::routes::{Action, Address, Treatment};

const LARGEST_BODY: usize = 2 << 20;
/// How long the body of a refused request is read, so that its sender gets to hear why.
const DISCARD_FOR: Duration = Duration::from_secs(2);

/// The caller's and the engine's end of an upgraded connection.
pub(super) type Tunnel = (OnUpgrade, OnUpgrade);

struct Call {
    gateway: Arc<Gateway>,
    method: Method,
    headers: HeaderMap,
    /// `None` once it has been sent to the engine.
    body: Option<Incoming>,
}

pub(super) async fn answer(
    gateway: &Arc<Gateway>,
    mut request: Request<Incoming>,
) -> (Response<Payload>, Option<Tunnel>) {
    let (upgrade, address) = (
        hyper::upgrade::on(&mut request),
        Address::parse(request.uri()),
    );
    let (head, body) = request.into_parts();
    let mut call = Call {
        gateway: gateway.clone(),
        method: head.method,
        headers: head.headers,
        body: Some(body),
    };
    match async { call.execute(address?).await }.await {
        Ok(mut response) => {
            let is_upgraded = response.status() == StatusCode::SWITCHING_PROTOCOLS;
            let tunnel = is_upgraded.then(|| (upgrade, hyper::upgrade::on(&mut response)));
            (response.map(Either::Right), tunnel)
        }
        Err(refusal) => {
            if let Some(body) = &mut call.body {
                let discard = async { while let Some(Ok(_)) = body.frame().await {} };
                let _ = timeout(DISCARD_FOR, discard).await;
            }
            (refusal.into_response().map(Either::Left), None)
        }
    }
}

impl Call {
    async fn execute(&mut self, mut address: Address) -> Result<Response<Incoming>, Refusal> {
        let gateway = self.gateway.clone();
        let treatment = address.treatment(&self.method)?;
        match treatment {
            Treatment::Forward => {}
            Treatment::Filter => {
                let filters = gateway.owner.narrow(address.parameter("filters"))?;
                address.set_parameter("filters", filters);
            }
            Treatment::Create(_) => return self.send_checked(&address, &treatment).await,
            Treatment::Act(kind, action) => {
                address.path[1] = gateway.owned(kind, &address.path[1]).await?;
                match action {
                    Action::Plain | Action::Attach => {}
                    Action::Rename => check_name(address.parameter("name"))?,
                    Action::Upload => return self.upload(&address).await,
                    _ => return self.send_checked(&address, &treatment).await,
                }
            }
        }
        // The body stays behind, since the engine would take a form in it for more of the query.
        let request = self.request(&address, Either::Left(Full::default()), None)?;
        gateway.engine.send(request).await
    }

    async fn upload(&mut self, address: &Address) -> Result<Response<Incoming>, Refusal> {
        let body = self
            .body
            .take()
            .map_or(Either::Left(Full::default()), Either::Right);
        let request = self.request(address, body, Some("application/x-tar"))?;
        self.gateway.engine.send(request).await
    }

    async fn send_checked(
        &mut self,
        address: &Address,
        treatment: &Treatment,
    ) -> Result<Response<Incoming>, Refusal> {
        let gateway = self.gateway.clone();
        let ending = |_| Refusal::new(StatusCode::SERVICE_UNAVAILABLE, "the component is ending");
        let permit = gateway
            .permits
            .clone()
            .acquire_owned()
            .await
            .map_err(ending)?;
        let mut body = self.read_body().await?;
        gateway.check(address, treatment, &mut body).await?;
        let body = Either::Left(json!(body).to_string().into());
        let request = self.request(address, body, Some("application/json"))?;
        // The engine goes on if the caller leaves, so the permit is held until it has answered.
        let sending = tokio::spawn(async move { (gateway.engine.send(request).await, permit).0 });
        sending
            .await
            .map_err(|error| Refusal::new(StatusCode::BAD_GATEWAY, error))?
    }

    async fn read_body(&mut self) -> Result<Fields, Refusal> {
        let Some(body) = &mut self.body else {
            return Ok(Fields::default());
        };
        match Limited::new(body, LARGEST_BODY).collect().await {
            Ok(body) => Fields::parse(&body.to_bytes()),
            Err(error) if error.is::<LengthLimitError>() => Err(Refusal::new(
                StatusCode::PAYLOAD_TOO_LARGE,
                "the body is larger than 2 MiB; copy large data into the container instead",
            )),
            Err(error) => Err(Refusal::malformed(format!("the body broke off: {error}"))),
        }
    }

    fn request(
        &self,
        address: &Address,
        body: Payload,
        media_type: Option<&'static str>,
    ) -> Result<Request<Payload>, Refusal> {
        let mut request = Request::new(body);
        *request.method_mut() = self.method.clone();
        *request.uri_mut() = address.target().parse().map_err(Refusal::malformed)?;
        let headers = request.headers_mut();
        let passed = self.headers.iter().filter(|(name, _)| is_passed_on(name));
        headers.extend(passed.map(|(name, value)| (name.clone(), value.clone())));
        headers.extend(media_type.map(|name| (CONTENT_TYPE, HeaderValue::from_static(name))));
        // Any other protocol, such as HTTP/2, would carry requests that nobody has checked.
        let is_stream = |name: &&HeaderValue| {
            let name = name.as_bytes();
            name.eq_ignore_ascii_case(b"tcp") || name.eq_ignore_ascii_case(b"websocket")
        };
        if let Some(protocol) = self.headers.get(UPGRADE).filter(is_stream) {
            headers.insert(CONNECTION, HeaderValue::from_static("Upgrade"));
            headers.insert(UPGRADE, protocol.clone());
        }
        Ok(request)
    }
}

fn is_passed_on(header: &HeaderName) -> bool {
    let name = header.as_str();
    [
        "accept",
        "accept-encoding",
        "origin",
        "user-agent",
        "x-registry-auth",
    ]
    .contains(&name)
        || name.starts_with("sec-websocket-")
}

impl Gateway {
    async fn check(
        &self,
        address: &Address,
        treatment: &Treatment,
        body: &mut Fields,
    ) -> Result<(), Refusal> {
        match *treatment {
            Treatment::Create(kind) => {
                match kind {
                    Kind::Network => self.check_network(body)?,
                    Kind::Volume => self.check_volume(body).await?,
                    _ => {
                        check_name(address.parameter("name"))?;
                        self.check_container(body).await?;
                    }
                }
                self.owner.label(body)
            }
            Treatment::Act(_, Action::Update) => self.check_host_config("", body),
            Treatment::Act(_, Action::CreateExec) => self.require_empty("Privileged", body),
            Treatment::Act(_, Action::Checkpoint) => self.reaches_host("a checkpoint"),
            _ => Ok(()),
        }
    }

    fn check_network(&self, body: &mut Fields) -> Result<(), Refusal> {
        self.apply(&NETWORK, "the network's ", body)?;
        self.apply(&ADDRESSING, "the network's IPAM.", &body.inner("IPAM")?)?;
        // A second network of one name would make the first unusable by that name.
        body.set("CheckDuplicate", true);
        Ok(())
    }

    async fn check_volume(&self, body: &Fields) -> Result<(), Refusal> {
        self.apply(&VOLUME, "the volume's ", body)?;
        let name: String = body.read("Name")?;
        check_name(&name)?;
        if name.is_empty() {
            return Ok(());
        }
        match self.owned(Kind::Volume, &name).await {
            Err(refusal) if refusal.status != StatusCode::NOT_FOUND => Err(refusal),
            _ => Ok(()),
        }
    }
}
