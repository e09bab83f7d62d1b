//! Which rule a response falls under.

use super::outcome::{Circumstances, Context, Outcome};
use super::report::Report;
use super::{finish, login, logout, refresh, reissue, unenforced, visit};
use crate::session::inbound::{Keep, Pass};
use crate::session::{Admitted, Session, infer};
use crate::settings::Config;

enum Action<'a> {
    /// The request had no session, and its response may start a visitor's (rule 1).
    Visit,
    /// The session goes on, with any value that the response issues (rule 6).
    Reissue(&'a Session, &'a Pass),
    /// A login on a session that has passed (rule 7).
    Login(&'a Session, &'a Pass),
    /// A login without a passing ID. It joins this session if the two logins are a double click.
    FirstLogin(Option<&'a Session>),
    /// A login that was let in as a refresh from a new network.
    LoginDuringMove(&'a Session),
    Refresh(&'a Session, &'a Pass),
    /// The session may have timed out, or be gone (rule 8).
    Logout(Option<&'a Session>, &'a Pass),
    /// Report mode has let a client that has moved get new tokens.
    KeepTokens(&'a Session),
    /// The request was refused, or its session has ended since it passed. Session middleware runs all the same,
    /// and any cookie that it sets must not reach the browser.
    Discard,
}

/// `stored` is the session that the response is about, as the store has it now.
pub(in crate::session) fn apply(
    stored: Option<&Session>,
    request: &Admitted,
    report: &Report,
    circumstances: &Circumstances,
    config: &Config,
) -> Outcome {
    let context = &Context { request, report, circumstances, config, now: report.now };
    // A session that has timed out is as good as gone, except that a logout still removes it.
    let live = stored.filter(|session| session.is_live(config, report.now));
    let outcome = match Action::of(stored, live, context) {
        Action::Visit => visit::visit(context),
        Action::Reissue(session, pass) => reissue::carry_on(session, pass, context),
        Action::Login(session, pass) => login::log_in_again(session, pass, context),
        Action::FirstLogin(crossed) => login::log_in_first(crossed, context),
        Action::LoginDuringMove(session) => login::log_in_during_move(session, context),
        Action::Refresh(session, pass) => refresh::on_answer(session, pass, context),
        Action::Logout(session, pass) => logout::log_out(session, pass, context),
        Action::KeepTokens(session) => unenforced::keep_tokens(session, context),
        Action::Discard => Outcome::stripping(),
    };
    finish::finish(outcome, live, context)
}

impl<'a> Action<'a> {
    fn of(stored: Option<&'a Session>, live: Option<&'a Session>, context: &Context<'a>) -> Self {
        let Context { request, report, config, .. } = *context;
        if let Some(expired) = logout::of_expired(request, report) {
            return Self::Logout(stored, expired);
        }
        if report.is_refused() {
            return Self::Discard;
        }
        if let Some(foreign) = unenforced::moved_with(request, report, config) {
            let is_same_user =
                |session: &Session| report.user.is_none() || report.user == session.user;
            return match live {
                Some(session) if session.key == foreign.handle.key && is_same_user(session) => {
                    Self::KeepTokens(session)
                }
                _ => Self::without_pass(None, context),
            };
        }
        let Some(pass) = request.verdict.pass() else { return Self::without_pass(live, context) };

        // Until the application accepts its refresh, a request from a new network may be a thief's. It must not
        // log the owner out, or in.
        if let Some(session) = live
            && request.refreshing_session().is_some()
        {
            return if report.is_login {
                Self::LoginDuringMove(session)
            } else {
                Self::Refresh(session, pass)
            };
        }
        if logout::is_declared(report) || infer::is_logout_by_deletion(stored, &report.sent, config)
        {
            return Self::Logout(stored, pass);
        }
        let Some(session) = live else { return Self::Discard };
        if report.is_login && !infer::has_login_failed(session, report) {
            Self::Login(session, pass)
        } else if request.is_refresh() && !report.is_login {
            Self::Refresh(session, pass)
        } else {
            Self::Reissue(session, pass)
        }
    }

    /// `crossed` is the session of a login that the request has crossed.
    fn without_pass(crossed: Option<&'a Session>, context: &Context) -> Self {
        let Context { request, report, .. } = *context;
        // A link with somebody else's token in it must not replace the session of the browser that follows it.
        let may_replace_session = report.user.is_some() || request.treatment.keep != Keep::Login;
        if report.is_login && report.sent.issues() && may_replace_session {
            Self::FirstLogin(crossed)
        } else {
            Self::Visit
        }
    }
}
