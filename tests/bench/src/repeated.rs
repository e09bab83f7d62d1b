//! The time added when the application sends its cookie again on every response, with the same value.

use crate::contenders::{PAGE, ours_with, routes};
use crate::driver::{Contender, Crowd};
use crate::measure::{heading, interleave};
use crate::population::new_id;
use axum::extract::{Request, State};
use axum::response::IntoResponse;
use http::HeaderName;
use http::header::{COOKIE, SET_COOKIE};
use session_guard::{Guard, guard_get, guard_post};
use std::time::{Duration, SystemTime};

const SIZES: [usize; 2] = [10_000, 1_000_000];
const ROUNDS: usize = 21;
const LIFE: Duration = Duration::from_hours(24);

#[derive(Clone, Copy, PartialEq)]
enum Repeat {
    Never,
    WithoutEnd,
    WithMaxAge,
    WithExpires,
}

impl Repeat {
    fn header(self, id: &str) -> [(HeaderName, String); 1] {
        let end = match self {
            Self::Never | Self::WithoutEnd => String::new(),
            Self::WithMaxAge => format!("; Max-Age={}", LIFE.as_secs()),
            Self::WithExpires => {
                format!("; Expires={}", httpdate::fmt_http_date(SystemTime::now() + LIFE))
            }
        };
        [(SET_COOKIE, format!("id={id}; Path=/; HttpOnly; SameSite=Lax{end}"))]
    }

    fn page(self, request: &Request) -> impl IntoResponse + use<> {
        let again = (self != Self::Never).then(|| {
            let line = request.headers()[COOKIE].to_str().expect("it is ASCII");
            let id = line.split("; ").find_map(|pair| pair.strip_prefix("id="));
            self.header(id.expect("the ID has passed"))
        });
        (again, PAGE)
    }
}

async fn account(State(repeat): State<Repeat>, request: Request) -> impl IntoResponse {
    repeat.page(&request)
}

#[guard_get]
async fn guarded_account(State(repeat): State<Repeat>, request: Request) -> impl IntoResponse {
    repeat.page(&request)
}

#[guard_post(login)]
async fn guarded_login(State(repeat): State<Repeat>) -> impl IntoResponse {
    repeat.header(&new_id())
}

/// For each way to repeat the cookie, an unprotected router and a guarded one that send the same
/// response. The first pair does not repeat it.
pub fn pairs(crowd: Crowd) -> [[Contender; 2]; 4] {
    [
        ("not sent again", Repeat::Never),
        ("sent again, with no end", Repeat::WithoutEnd),
        ("sent again, with a sliding `Max-Age`", Repeat::WithMaxAge),
        ("sent again, with a sliding `Expires`", Repeat::WithExpires),
    ]
    .map(|(name, repeat)| {
        let guarded = routes(guarded_account, guarded_login).with_state(repeat);
        let ours = Contender::new(name, crowd, ours_with(Guard::builder().cookie("id"), guarded));
        [ours.unprotected(routes(account, PAGE).with_state::<()>(repeat)), ours]
    })
}

pub fn run() {
    heading(
        "Time added to the light request, when its cookie is sent again",
        &["Active sessions", "The cookie is", "ns", "Against one that is not"],
    );
    for sessions in SIZES {
        let pairs = pairs(Crowd { sessions, requests_in_a_round: 20_000, ..Crowd::LIGHT });
        let all = pairs.as_flattened();
        let times = interleave(ROUNDS, all.len(), |number| all[number].time());
        let added: Vec<_> = times.chunks(2).map(|pair| pair[1].minus(&pair[0])).collect();
        for ([_, ours], time) in pairs.iter().zip(&added) {
            let ratio = time.over(&added[0]).median();
            println!("| {sessions} | {} | {:.0} | {ratio:.2} |", ours.name, time.median());
        }
    }
}
