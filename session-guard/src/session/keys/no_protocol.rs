//! `protocol` without the feature `device`. No setting can switch a key on then.
#![allow(clippy::unnecessary_wraps, clippy::needless_pass_by_value)]

use super::{Challenge, DpopKey, DpopSigner, Unusable};
use crate::base::secret::{Digest, Secret};
use crate::base::time::Now;
use crate::session::check::Check;
use crate::session::{Outcome, Random, Request, Rules, Session};
use crate::settings::{Config, Settings};
use std::net::IpAddr;
use std::sync::Arc;

#[derive(Clone)]
pub(crate) enum Call {}

impl Call {
    pub(crate) fn read<H>(_: &H, _: &[Secret], _: &Config) -> Option<Box<Self>> {
        None
    }

    pub(crate) fn key_names(&self) -> Vec<Digest> {
        match *self {}
    }

    pub(crate) fn is_about(&self, _: Check) -> bool {
        match *self {}
    }

    pub(crate) fn serve(&self, _: Option<&Session>, _: &Request, _: Random, _: &Rules) -> Outcome {
        match *self {}
    }
}

pub(crate) enum Dpop {}

impl Dpop {
    pub(crate) fn read<H>(_: &H, _: &Config) -> Option<Arc<Self>> {
        None
    }

    pub(crate) fn beside(&self, _: &[Vec<u8>]) -> Arc<Self> {
        match *self {}
    }

    pub(crate) fn signer(&self) -> Result<DpopSigner, Unusable> {
        match *self {}
    }

    pub(crate) fn has_nonce(&self, _: &DpopKey, _: Option<IpAddr>, _: Now) -> bool {
        match *self {}
    }

    pub(crate) fn proves(
        &self,
        _: &DpopKey,
        _: Option<&str>,
        _: Option<IpAddr>,
        _: &Settings,
        _: Now,
    ) -> Option<Result<(), String>> {
        match *self {}
    }
}

pub(crate) fn detour<H>(_: &mut Request, _: &H, _: &Rules) -> Option<http::Response<String>> {
    None
}

pub(crate) fn challenge<H>(_: &Request, _: &H, _: &Rules) -> Option<Box<Challenge>> {
    None
}

pub(crate) fn url_to_prove<H>(_: &Request, _: &H, _: &Rules) -> Option<String> {
    None
}

pub(crate) fn url_to_sign_again<H>(_: &Request, _: &H, _: &Rules) -> Option<String> {
    None
}

pub(crate) fn url_to_enrol(_: String, _: &Secret, _: &Config) -> Option<String> {
    None
}
