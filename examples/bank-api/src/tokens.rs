//! Stateless tokens. Nothing here remembers one, so nothing here can end one.

use jsonwebtoken::errors::Result;
use jsonwebtoken::{DecodingKey, EncodingKey, Header, Validation, get_current_timestamp};
use serde::{Deserialize, Serialize};
use session_guard::on_issue;

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Kind {
    Access,
    Refresh,
}

#[derive(Serialize, Deserialize)]
struct Claims {
    sub: String,
    exp: u64,
    jti: String,
    kind: Kind,
}

#[derive(Serialize)]
pub struct Pair {
    access: String,
    refresh: String,
}

pub struct Keys(EncodingKey, DecodingKey);

impl Keys {
    pub fn new(secret: &[u8]) -> Result<Self> {
        Ok(Self(EncodingKey::from_secret(secret)?, DecodingKey::from_secret(secret)?))
    }

    pub fn pair_for(&self, user: &str) -> Result<Pair> {
        Ok(Pair { access: self.access_token(user)?, refresh: self.refresh_token(user)? })
    }

    #[on_issue(lasts = "15m")]
    fn access_token(&self, user: &str) -> Result<String> {
        self.sign(user, Kind::Access, 15)
    }

    #[on_issue(refresh, lasts = "30d")]
    fn refresh_token(&self, user: &str) -> Result<String> {
        self.sign(user, Kind::Refresh, 30 * 24 * 60)
    }

    fn sign(&self, user: &str, kind: Kind, minutes: u64) -> Result<String> {
        let exp = get_current_timestamp() + 60 * minutes;
        let claims = Claims { sub: user.into(), exp, jti: bank::random_id(), kind };
        jsonwebtoken::encode(&Header::default(), &claims, &self.0)
    }

    pub fn user_of(&self, token: &str, kind: Kind) -> Option<String> {
        let claims: Claims =
            jsonwebtoken::decode(token, &self.1, &Validation::default()).ok()?.claims;
        (claims.kind == kind).then_some(claims.sub)
    }
}
