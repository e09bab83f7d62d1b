//! Every guess that the guard makes. Each function answers a question that the application could have settled by a
//! declaration. Where the application has made that declaration, the function goes by it and does not guess.
//!
//! | The guess | The declaration that makes it needless |
//! |---|---|
//! | Whether a login has failed | `#[on_login]` on the function that checks the password |
//! | Whether a deleted cookie is a logout | `#[on_invalidate]` on the handler, or `logout_routes` |
//! | Which value is a refresh token, and what replaces it | `#[on_issue(refresh)]`, or `refresh_cookies` |
//! | Whether a request is a refresh, after which old tokens may be forgotten | `refresh_routes` |

mod responses;
mod tokens;

pub(super) use responses::{has_login_failed, is_logout_by_deletion};
pub(super) use tokens::{
    access_tokens, is_given_for, is_session_cookie, left_behind, may_be_refresh_token, replaces,
    sources_replaced, traded_tokens,
};
