//! `protocol` without the feature `device`. No setting can switch a key on then. So no request is for one of the
//! gate's endpoints, none has its `DPoP` proof read, and none is sent to enrol or to sign.
#![allow(clippy::unnecessary_wraps, clippy::needless_pass_by_value, clippy::ptr_arg)]

use super::{Challenge, Detour, DpopSigner, Unusable};
use crate::base::secret::{Digest, Secret};
use crate::base::time::Now;
use crate::session::inbound::{Check, Scene, TaskContext, Treatment, Update};
use crate::session::{DpopKey, Effect, Judged, Session};
use crate::settings::{Config, Settings};
use crate::wire::client::Proof;
use crate::wire::own::OwnResponse;
use std::net::IpAddr;
use std::sync::Arc;

#[derive(Clone)]
pub(crate) enum Call {}

impl Call {
    pub(in crate::session) fn read<H>(_: &H, _: &[Proof], _: &Config) -> Option<Box<Self>> {
        None
    }

    pub(in crate::session) fn key_names(&self) -> Vec<Digest> {
        match *self {}
    }

    pub(in crate::session) fn is_about(&self, _: Check) -> bool {
        match *self {}
    }

    pub(in crate::session) fn serve(
        &self,
        _: Option<&Session>,
        _: &TaskContext,
    ) -> (Update, OwnResponse) {
        match *self {}
    }
}

pub(crate) enum Dpop {}

impl Dpop {
    pub(in crate::session) fn read<H>(_: &H, _: &Config) -> Option<Arc<Self>> {
        None
    }

    pub(in crate::session) fn beside(&self, _: &[Vec<u8>]) -> Arc<Self> {
        match *self {}
    }

    pub(in crate::session) fn signer(&self) -> Result<DpopSigner, Unusable> {
        match *self {}
    }

    pub(in crate::session) fn has_nonce(&self, _: &DpopKey, _: Option<IpAddr>, _: Now) -> bool {
        match *self {}
    }

    pub(in crate::session) fn proves(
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

pub(in crate::session) fn detour<H>(
    _: &Scene<H>,
    treatment: Treatment,
    _: &mut Vec<Effect>,
) -> Detour {
    Detour::None(treatment)
}

pub(in crate::session) fn challenge<H>(_: &Judged, _: &H, _: &Config) -> Option<Box<Challenge>> {
    None
}

pub(in crate::session) fn url_to_prove<H>(_: &Scene<H>, _: &mut Vec<Effect>) -> Option<String> {
    None
}

pub(in crate::session) fn url_to_sign_again<H>(
    _: &Scene<H>,
    _: &mut Vec<Effect>,
) -> Option<String> {
    None
}

pub(super) fn url_to_enrol(_: String, _: &Secret, _: &Config) -> Option<String> {
    None
}
