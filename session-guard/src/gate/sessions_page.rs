//! `sessions_page`: the one handler that the gate has of its own.
//!
//! Its request is judged and permitted as one for a `strict` handler is. The page needs the store, and the way in
//! cannot wait once it has admitted a request. So that gives a stand-in for the answer, and the way out replaces it.

use super::guard::users;
use super::{Exchange, SessionInfo};
use crate::base::error::StoreError;
use crate::base::reason::Reason;
use crate::session::{Note, Session};
use crate::wire::head::RequestHead;
use crate::wire::pages::sessions::{AFTER_ENDING, Call, Listing, Order, PATH, Row};
use crate::wire::pages::{Label, PageKind, Reader};
use crate::wire::redirect;
use crate::wire::refusal::{Refusal, own_response};
use http::header::{
    ALLOW, CONTENT_SECURITY_POLICY, REFERRER_POLICY, X_CONTENT_TYPE_OPTIONS, X_FRAME_OPTIONS,
};
use http::{HeaderValue, Response, StatusCode};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

/// Returns a refusal, or else the stand-in. The page refuses in report mode too, since it is not the application's.
#[cold]
pub(super) fn admit(exchange: &Exchange, head: &impl RequestHead) -> Response<String> {
    let gate = exchange.gate();
    if let Some(refusal) = exchange.objection(exchange.request().route, head) {
        return exchange.record(gate.styled(*refusal)).render();
    }
    let reader = Reader::of(head).unwrap_or_default();
    let call = Call { order: Order::of(head), reader, isolation: gate.isolation(head) };
    exchange.notes.add(Note::SessionsPage(Box::new(call)));
    // On Rocket other fairings see the stand-in, and must not count it as an error.
    own_response(StatusCode::OK, "text/plain", String::new())
}

pub(super) async fn serve(exchange: &Exchange, call: &Call) -> Response<String> {
    let mut response = carry_out(exchange, call).await.unwrap_or_else(|reason| {
        let refusal = Refusal::new(reason, Some(call.reader.clone()));
        exchange.record(exchange.gate().styled(refusal)).render()
    });
    let headers = response.headers_mut();
    headers.append(CONTENT_SECURITY_POLICY, HeaderValue::from_static("frame-ancestors 'none'"));
    headers.insert(X_FRAME_OPTIONS, HeaderValue::from_static("DENY"));
    headers.insert(X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    // Under `no-referrer`, a form would be sent with `Origin: null`. Over plain HTTP nothing else says where it is from.
    headers.insert(REFERRER_POLICY, HeaderValue::from_static("same-origin"));
    call.isolation.apply(headers);
    response
}

async fn carry_out(exchange: &Exchange, call: &Call) -> Result<Response<String>, Reason> {
    let gate = exchange.gate();
    let request = exchange.request();
    let unavailable = |_: StoreError| Reason::StoreUnavailable;
    let pass = request.verdict.pass().ok_or(Reason::Unknown)?;
    if !exchange.still_holds().await.map_err(unavailable)? {
        return Err(Reason::Superseded);
    }
    let url = format!("{}{PATH}", gate.config().base_path);
    let only = match call.order {
        Order::Show { is_after_ending } => {
            let listing = listing(exchange, url, is_after_ending).await.map_err(unavailable)?;
            let page = gate.style.page(PageKind::Sessions, &call.reader, None, None);
            return Ok(gate.style.show(StatusCode::OK, &page.listing(listing)));
        }
        Order::Unreadable => {
            let text = "expected the query end=others, or end= and a session's key";
            return Ok(own_response(StatusCode::BAD_REQUEST, "text/plain", text.into()));
        }
        Order::WrongMethod => {
            let mut response = own_response(
                StatusCode::METHOD_NOT_ALLOWED,
                "text/plain",
                "use GET or POST".into(),
            );
            response.headers_mut().insert(ALLOW, HeaderValue::from_static("GET, HEAD, POST"));
            return Ok(response);
        }
        Order::End(key) => Some(key),
        Order::EndOthers => None,
    };
    let Some(user) = pass.user.filter(|_| gate.config().enforces()) else {
        return Ok(redirect::see_other(&url));
    };
    // The current session ends only by the application's own logout, which has more to clear up.
    let goes = |key| key != pass.handle.key && only.is_none_or(|only| key == only);
    let ended =
        users::end_of_user(gate, user, goes, request.client.address).await.map_err(unavailable)?;
    Ok(redirect::see_other(&if ended > 0 { format!("{url}?{AFTER_ENDING}") } else { url }))
}

async fn listing(
    exchange: &Exchange,
    url: String,
    is_after_ending: bool,
) -> Result<Listing, StoreError> {
    let gate = exchange.gate();
    let can_end = gate.config().enforces();
    let is_named = exchange.request().verdict.pass().is_some_and(|pass| pass.user.is_some());
    let remark = if !is_named {
        Some(Label::OthersUnknown)
    } else if !can_end {
        Some(Label::CannotSignOut)
    } else {
        is_after_ending.then_some(Label::SignedOut)
    };
    let sessions = sessions_of(exchange).await?;
    let now = UNIX_EPOCH + Duration::from_secs(gate.now().passed.into());
    let mut rows: Vec<Row> = sessions.iter().map(|session| row(session, now)).collect();
    rows.sort_by_key(|row| (!row.is_current, row.idle));
    Ok(Listing { url, rows, can_end, remark })
}

/// Those of the request's user, or only its own if the application has named nobody.
async fn sessions_of(exchange: &Exchange) -> Result<Vec<SessionInfo>, StoreError> {
    let gate = exchange.gate();
    let Some(pass) = exchange.request().verdict.pass() else { return Ok(Vec::new()) };
    let current = Some(pass.handle.key);
    if let Some(user) = pass.user {
        return users::list(gate, user, current).await;
    }
    gate.setup.saw_sessions_page_without_user();
    let describe = |session: &Session| SessionInfo::new(session, current, gate.now());
    let own = gate.store.inspect(pass.handle, exchange.snapshot.as_ref(), describe).await;
    Ok(Vec::from_iter(gate.reported(own)?))
}

fn row(session: &SessionInfo, now: SystemTime) -> Row {
    let since = |time| now.duration_since(time).unwrap_or_default();
    Row {
        key: session.key.0,
        is_current: session.is_current,
        browser: session.browser,
        system: session.system,
        address: session.address,
        moved_to: session.moved_to,
        age: since(session.created),
        idle: since(session.last_seen),
    }
}
