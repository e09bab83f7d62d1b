//! Which autonomous system an address is in.

use crate::base::error::Error;
#[cfg(feature = "asn")]
use crate::base::error::Problem;
use std::net::IpAddr;
use std::path::Path;

#[cfg(feature = "asn")]
pub(crate) struct Systems(maxminddb::Reader<Vec<u8>>);

#[cfg(feature = "asn")]
impl Systems {
    /// Checks the whole file now, so that damage does not show later as users being logged out.
    pub(crate) fn open(path: &Path) -> Result<Self, Error> {
        let failed = |problem: Problem| {
            Error::of("asn_db", problem.reworded(|text| format!("{}: {text}", path.display())))
        };
        let damaged = |error: maxminddb::MaxMindDbError| {
            let text = format!("the file is damaged, or is no mmdb database ({error})");
            failed(Problem::with_cause(text, error))
        };
        let bytes = std::fs::read(path).map_err(|error| {
            failed(Problem::with_cause(format!("the file cannot be read ({error})"), error))
        })?;
        let reader = maxminddb::Reader::from_source(bytes).map_err(damaged)?;
        // `verify` also demands a description, which a home-made database may lack.
        if !reader.metadata().description.is_empty() {
            reader.verify().map_err(damaged)?;
        }
        let mut has_numbers = false;
        for entry in reader.networks(maxminddb::WithinOptions::default()).map_err(damaged)? {
            has_numbers |= entry.and_then(|entry| number(&entry)).map_err(damaged)?.is_some();
        }
        if !has_numbers {
            return Err(failed("it has no `autonomous_system_number` or `asn`; use an ASN database, not one of countries or cities".into()));
        }
        Ok(Self(reader))
    }

    pub(crate) fn of(&self, address: IpAddr) -> Option<u32> {
        number(&self.0.lookup(address).ok()?).ok()?
    }
}

/// System 0 is reserved, and some databases use it for addresses that nobody announces.
#[cfg(feature = "asn")]
fn number(
    entry: &maxminddb::LookupResult<'_, Vec<u8>>,
) -> Result<Option<u32>, maxminddb::MaxMindDbError> {
    use maxminddb::PathElement::Key;
    const NUMBER: &str = "autonomous_system_number";
    // MaxMind's ASN and ISP databases, GeoIP2 Enterprise, and IPinfo, which writes `AS64496`.
    let mut number = entry.decode_path::<u32>(&[Key(NUMBER)])?;
    if number.is_none() {
        number = entry.decode_path(&[Key("traits"), Key(NUMBER)])?;
    }
    if number.is_none() {
        let text = entry.decode_path::<&str>(&[Key("asn")]).ok().flatten();
        number = text.and_then(|text| text.strip_prefix("AS").unwrap_or(text).parse().ok());
    }
    Ok(number.filter(|number| *number != 0))
}

#[cfg(not(feature = "asn"))]
pub(crate) enum Systems {}

#[cfg(not(feature = "asn"))]
impl Systems {
    pub(crate) fn open(_: &Path) -> Result<Self, Error> {
        Err(Error::needs_feature("asn_db", "asn"))
    }

    pub(crate) fn of(&self, _: IpAddr) -> Option<u32> {
        match *self {}
    }
}
