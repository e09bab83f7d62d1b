//! The bytes of a request that its verdict can depend on, unparsed.

use super::client::Client;
use super::head::RequestHead;
use super::shown::Ids;
use super::{cookie, token};
use crate::settings::Config;
use http::header::COOKIE;
use smallvec::SmallVec;
use std::hash::Hasher;

/// No header's line can hold the first, and the second sets cookies apart as their own header does.
const END_OF_TOKEN: u8 = b'\n';
const END_OF_COOKIE: u8 = b';';

/// The lines of the token headers, and then the cookies that mean something to the guard.
#[derive(Default)]
pub(crate) struct Credentials<'a>(SmallVec<[(&'a [u8], u8); 4]>);

/// The same, apart from the request.
#[derive(Default)]
pub(crate) struct Copied(SmallVec<[u8; 96]>);

impl<'a> Credentials<'a> {
    /// `false` if there are none, or if some are in the URL.
    #[inline]
    pub(crate) fn find(&mut self, head: &'a impl RequestHead, config: &Config) -> bool {
        for name in &config.token_header_names {
            for line in head.lines(name) {
                self.0.push((line, END_OF_TOKEN));
            }
        }
        for line in head.lines(&COOKIE) {
            cookie::each_of_interest(line, config, |pairs| self.0.push((pairs, END_OF_COOKIE)));
        }
        !self.0.is_empty()
            && (config.token_params.is_empty() || !token::is_in_query(head.query(), config))
    }

    /// No two different credentials give the same stream.
    #[inline]
    pub(crate) fn feed(&self, hasher: &mut impl Hasher) {
        for (piece, end) in &self.0 {
            hasher.write_u64((piece.len() as u64) << 8 | u64::from(*end));
            hasher.write(piece);
        }
    }
}

impl Copied {
    #[inline]
    pub(crate) fn fill(&mut self, credentials: &Credentials) {
        for (piece, end) in &credentials.0 {
            self.0.extend_from_slice(piece);
            self.0.push(*end);
        }
    }

    /// Gives what reading the request gave. That was within every limit, since it passed.
    pub(crate) fn read(&self, config: &Config, ids: &mut Ids, client: &mut Client) {
        let mut parts = self.0.split(|byte| *byte == END_OF_TOKEN);
        cookie::read(parts.next_back().into_iter(), config, ids, client);
        for (id, carrier) in parts.filter_map(|line| token::shown(line, config)) {
            ids.add(id, carrier);
        }
    }
}
