use hyper::StatusCode;
use serde::Serialize;

/// The names, and the status of each, are a promise to programs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Code {
    ManifestRequired,
    ManifestNotAllowed,
    InvalidManifestRef,
    ManifestDigestMismatch,
    ManifestResolutionFailed,
    InvalidConfig,
    InvalidBinding,
    BindingTypeMismatch,
    PlacementUnsatisfied,
    SiteNotActive,
    ScopeNotAllowed,
    RevokedSource,
    UnknownRecipientIdentity,
    RecipientNotLive,
    MalformedRef,
    RevokedRef,
    HandleNotDynamic,
    Unauthorized,
    RecipientMismatch,
    CallerLacksAuthority,
    UnknownTemplate,
    UnknownChild,
    BindingSourceNotFound,
    UnknownSource,
    UnknownRef,
    UnknownHandle,
    NameConflict,
    IdempotencyConflict,
    AlreadyRevoked,
    PrepareFailed,
    PublishFailed,
    ControlStateUnavailable,
    OriginUnavailable,
    PathEstablishmentFailed,
    AuthorityPathUnavailable,
}

#[derive(Debug, Serialize)]
pub struct Fault {
    pub code: Code,
    pub message: String,
}

/// Why a request was not carried out.
#[derive(Debug)]
pub enum Rejection {
    Fault(Fault),
    /// It is JSON, but not of the shape that the operation takes.
    Shape(String),
    /// It is not even that. This has a status and a line of text, but no code.
    Plain(StatusCode, String),
}

impl From<Fault> for Rejection {
    fn from(fault: Fault) -> Self {
        Self::Fault(fault)
    }
}

impl Code {
    pub fn because(self, message: impl Into<String>) -> Fault {
        let (code, message) = (self, message.into());
        Fault { code, message }
    }

    pub fn status(self) -> StatusCode {
        use Code::*;
        match self {
            Unauthorized | RecipientMismatch | CallerLacksAuthority => StatusCode::FORBIDDEN,
            UnknownTemplate
            | UnknownChild
            | BindingSourceNotFound
            | UnknownSource
            | UnknownRef
            | UnknownHandle => StatusCode::NOT_FOUND,
            NameConflict | IdempotencyConflict | AlreadyRevoked => StatusCode::CONFLICT,
            PrepareFailed | PublishFailed => StatusCode::INTERNAL_SERVER_ERROR,
            ControlStateUnavailable
            | OriginUnavailable
            | PathEstablishmentFailed
            | AuthorityPathUnavailable => StatusCode::SERVICE_UNAVAILABLE,
            _ => StatusCode::BAD_REQUEST,
        }
    }

    pub(super) fn json_rpc(self) -> i32 {
        use Code::*;
        match (self, self.status()) {
            (_, StatusCode::NOT_FOUND) => -32002,
            (_, StatusCode::FORBIDDEN) => -32600,
            (ControlStateUnavailable | PrepareFailed | PublishFailed | SiteNotActive, _) => -32603,
            (OriginUnavailable | PathEstablishmentFailed, _) => -32603,
            _ => -32602,
        }
    }
}
