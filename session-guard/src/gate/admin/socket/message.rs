//! What goes over the socket. The client sends one request and closes its side, and the server answers and closes.
//!
//! A request has a line each for the version, the guard's name, the store's file and the order. Then comes that order's user or tag,
//! which may have several lines. An answer begins with `ok` or `error`. Both end in a line with a full stop, so
//! that one which was cut short is not taken for whole: `end ann` must never come of `end anna`.

use crate::gate::admin::{Order, Outcome};

const VERSION: &str = "session-guard 1\n";
const END: &str = "\n.\n";

#[derive(Debug, PartialEq)]
pub(crate) struct Request {
    /// Under which the guard keeps its sessions. It may be empty if the server has only one guard.
    pub(crate) name: String,
    /// The store file that the operator has named, as [`file_line`] writes it. It is empty if none was named.
    pub(crate) file: String,
    pub(crate) order: Order,
}

impl Request {
    #[cfg(any(test, feature = "cli"))]
    pub(crate) fn write(&self) -> String {
        let (word, argument) = match &self.order {
            Order::List { user } => ("list", user.as_str()),
            Order::EndUser { user } => ("end", user.as_str()),
            Order::EndTag { tag } => ("end-tag", tag.as_str()),
            Order::EndEverybody => ("end-everybody", ""),
            Order::Stats => ("stats", ""),
        };
        format!("{VERSION}{}\n{}\n{word}\n{argument}{END}", self.name, self.file)
    }

    pub(super) fn read(text: &str) -> Option<Self> {
        let (name, rest) = text.strip_prefix(VERSION)?.strip_suffix(END)?.split_once('\n')?;
        let (file, rest) = rest.split_once('\n')?;
        let order = match rest.split_once('\n')? {
            ("list", user) => Order::List { user: user.into() },
            ("end", user) => Order::EndUser { user: user.into() },
            ("end-tag", tag) => Order::EndTag { tag: tag.into() },
            ("end-everybody", "") => Order::EndEverybody,
            ("stats", "") => Order::Stats,
            _ => return None,
        };
        Some(Self { name: name.into(), file: file.into(), order })
    }
}

/// `path` as one line.
pub(crate) fn file_line(path: &std::path::Path) -> String {
    path.display().to_string().replace('\n', " ")
}

pub(super) fn write_outcome(outcome: &Outcome) -> String {
    match outcome {
        Ok(lines) => format!("ok\n{lines}{END}"),
        Err(why) => format!("error\n{why}{END}"),
    }
}

#[cfg(any(test, feature = "cli"))]
pub(crate) fn read_outcome(text: &str) -> Option<Outcome> {
    match text.strip_suffix(END)?.split_once('\n')? {
        ("ok", lines) => Some(Ok(lines.into())),
        ("error", why) => Some(Err(why.into())),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::{Order, Request, read_outcome, write_outcome};

    fn any_text(rng: &mut fastrand::Rng, pieces: &[&str]) -> String {
        (0..rng.usize(..6)).map(|_| pieces[rng.usize(..pieces.len())]).collect()
    }

    #[test]
    fn any_user_tag_or_answer_arrives_as_it_was_sent() {
        let mut rng = fastrand::Rng::with_seed(26);
        for _ in 0..2000 {
            let text = any_text(
                &mut rng,
                &["ann", "\n", ".", "\r", " ", "é", "end-everybody", "ok", "\0"],
            );
            for order in [
                Order::List { user: text.clone() },
                Order::EndUser { user: text.clone() },
                Order::EndTag { tag: text.clone() },
                Order::EndEverybody,
                Order::Stats,
            ] {
                let request = Request {
                    name: any_text(&mut rng, &["id", "."]),
                    file: any_text(&mut rng, &["/", "."]),
                    order,
                };
                assert_eq!(Request::read(&request.write()), Some(request));
            }
            for outcome in [Ok(text.clone()), Err(text)] {
                assert_eq!(read_outcome(&write_outcome(&outcome)), Some(outcome));
            }
        }
    }

    #[test]
    fn a_message_that_was_cut_short_means_nothing() {
        let request = Request {
            name: "id".into(),
            file: String::new(),
            order: Order::EndUser { user: "anna".into() },
        }
        .write();
        assert!((0..request.len()).all(|end| Request::read(&request[..end]).is_none()));
        let answer = write_outcome(&Ok("ended 12 sessions\n".into()));
        assert!((0..answer.len()).all(|end| read_outcome(&answer[..end]).is_none()));
    }
}
