//! `Expires`, by the forgiving algorithm of RFC 6265, section 5.1.1. A strict HTTP date parser
//! would miss deletions that every browser obeys, such as `Thu, 01-Jan-1970 00:00:01 GMT`.

use crate::base::time::Seconds;

const MONTHS: [&[u8; 3]; 12] = [
    b"jan", b"feb", b"mar", b"apr", b"may", b"jun", b"jul", b"aug", b"sep", b"oct", b"nov", b"dec",
];

/// The date as Unix time. One before 1970 gives 0, and one too late for `Seconds` gives
/// `Seconds::MAX`.
pub(super) fn parse(text: &[u8]) -> Option<Seconds> {
    let mut time = None;
    let mut day = None;
    let mut month = None;
    let mut year = None;
    let is_delimiter =
        |byte: &u8| matches!(byte, b'\t' | b' '..=b'/' | b';'..=b'@' | b'['..=b'`' | b'{'..=b'~');
    for token in text.split(is_delimiter) {
        // The day, the year and the time all begin with a digit. So a word such as `Jan` can only
        // be the month.
        if !token.first().is_some_and(u8::is_ascii_digit) {
            month = month.or_else(|| month_of(token));
        } else if time.is_none()
            && token.len() > 4
            && let Some(found) = time_of_day(token)
        {
            time = Some(found);
        } else if day.is_none()
            && let Some((found, _)) = number(token, 1, 2)
        {
            day = Some(found);
        } else if year.is_none()
            && let Some((found, _)) = number(token, 2, 4)
        {
            year = Some(found);
        }
    }
    let [hour, minute, second] = time?;
    let day = day?;
    let month = month?;
    let year = match year? {
        year @ 0..=69 => year + 2000,
        year @ 70..=99 => year + 1900,
        year => year,
    };
    let is_leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    let lengths = [31, 28 + i64::from(is_leap), 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
    if year < 1601
        || !(1..=lengths[month]).contains(&day)
        || hour > 23
        || minute > 59
        || second > 59
    {
        return None;
    }
    let days_before =
        |year: i64| (year - 1) * 365 + (year - 1) / 4 - (year - 1) / 100 + (year - 1) / 400;
    let days =
        days_before(year) - days_before(1970) + lengths[..month].iter().sum::<i64>() + day - 1;
    let seconds = ((days * 24 + hour) * 60 + minute) * 60 + second;
    Some(seconds.max(0).try_into().unwrap_or(Seconds::MAX))
}

fn month_of(token: &[u8]) -> Option<usize> {
    let start = token.first_chunk::<3>()?.map(|byte| byte.to_ascii_lowercase());
    MONTHS.iter().position(|name| **name == start)
}

fn time_of_day(token: &[u8]) -> Option<[i64; 3]> {
    let (hour, rest) = number(token, 1, 2)?;
    let (minute, rest) = number(rest.strip_prefix(b":")?, 1, 2)?;
    let (second, _) = number(rest.strip_prefix(b":")?, 1, 2)?;
    Some([hour, minute, second])
}

/// The number that `token` begins with, and the rest: `12:30` gives 12 and `:30`. `None` unless it
/// has from `fewest` to `most` digits.
fn number(token: &[u8], fewest: usize, most: usize) -> Option<(i64, &[u8])> {
    let length = token.iter().take_while(|byte| byte.is_ascii_digit()).count();
    if !(fewest..=most).contains(&length) {
        return None;
    }
    let (digits, rest) = token.split_at(length);
    let value = digits.iter().fold(0, |sum, digit| sum * 10 + i64::from(digit - b'0'));
    Some((value, rest))
}
