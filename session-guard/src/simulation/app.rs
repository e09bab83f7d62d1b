//! An application with a careless session library.

use fastrand::Rng;
use http::HeaderMap;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Library {
    /// Sessions are on the server, and a login keeps the ID.
    Keeps,
    /// A login changes the ID.
    Rotates,
    /// The session is in the cookie, which is new on every response. No value ever stops working.
    Reencrypts,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Paths {
    Root,
    /// Each response sets the cookie for both parts of the site.
    Two,
    /// Only after the login does it begin to set the cookie for the second part too.
    Widens,
    /// No `Path`, so the scope follows the request.
    None,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Action {
    /// A guarded page.
    View,
    /// A public page, which gives a visitor a session.
    Visit,
    Login,
    WrongPassword,
    Logout,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Habits {
    pub(super) library: Library,
    pub(super) paths: Paths,
    /// It sends its cookie with every response.
    pub(super) slides: bool,
    pub(super) is_persistent: bool,
    pub(super) names_users: bool,
    pub(super) logout_clears_site: bool,
}

/// What the application takes one of its values for.
#[derive(Clone, Copy)]
pub(super) struct State {
    pub(super) is_owner: bool,
    /// The first value of the session, which later ones descend from.
    pub(super) origin: usize,
    /// Counts the logins up to its own.
    pub(super) login: usize,
}

pub(super) struct App {
    pub(super) habits: Habits,
    pub(super) logins: usize,
    /// By the number in the value.
    states: Vec<Option<State>>,
}

impl App {
    pub(super) fn new(rng: &mut Rng) -> Self {
        let library = [Library::Keeps, Library::Rotates, Library::Reencrypts][rng.usize(..3)];
        let habits = Habits {
            library,
            paths: [Paths::Root, Paths::Root, Paths::Two, Paths::Widens, Paths::None]
                [rng.usize(..5)],
            slides: library == Library::Reencrypts || rng.bool(),
            is_persistent: rng.bool(),
            names_users: rng.bool(),
            logout_clears_site: rng.u8(..4) == 0,
        };
        Self { habits, logins: 0, states: Vec::new() }
    }

    /// The session in a `Cookie` header.
    pub(super) fn read(&self, cookies: &str) -> Option<(usize, State)> {
        let number = |value: &str| value.strip_prefix('v')?.parse::<usize>().ok();
        let mut numbers = super::jar::values(cookies, "id").filter_map(number);
        numbers.find_map(|number| Some((number, self.states[number]?)))
    }

    /// Where the values in a `Cookie` header descend from, as far as they are still known.
    pub(super) fn origin(&self, cookies: &str) -> Option<usize> {
        self.read(cookies).map(|(_, state)| state.origin)
    }

    pub(super) fn answer(&mut self, action: Action, session: Option<(usize, State)>) -> HeaderMap {
        let Habits { library, slides, logout_clears_site, .. } = self.habits;
        let mut headers = HeaderMap::new();
        self.logins += usize::from(action == Action::Login);
        let login = self.logins;
        let issued = match (action, session) {
            (Action::Logout, _) if logout_clears_site => {
                headers.insert("clear-site-data", "\"cookies\"".parse().unwrap());
                None
            }
            (Action::Logout | Action::View | Action::WrongPassword, None) | (Action::Logout, _) => {
                None
            }
            (Action::Login | Action::Visit, None) => Some(self.issue(State {
                is_owner: action == Action::Login,
                origin: self.states.len(),
                login,
            })),
            (Action::Login, Some((number, state))) if library == Library::Keeps => {
                self.states[number] = Some(State { is_owner: true, login, ..state });
                slides.then_some(number)
            }
            (Action::Login, Some((_, state))) => {
                Some(self.issue(State { is_owner: true, login, ..state }))
            }
            (_, Some((_, state))) if library == Library::Reencrypts => Some(self.issue(state)),
            (_, Some((number, _))) => slides.then_some(number),
        };
        let life = if self.habits.is_persistent { "; Max-Age=2592000" } else { "" };
        let paths: &[&str] = match self.habits.paths {
            Paths::Root => &["; Path=/"],
            Paths::Widens
                if action == Action::Login || !session.is_some_and(|it| it.1.is_owner) =>
            {
                &["; Path=/account"]
            }
            Paths::Two | Paths::Widens => &["; Path=/shop", "; Path=/account"],
            Paths::None => &[""],
        };
        for (number, path) in
            issued.into_iter().flat_map(|it| paths.iter().map(move |path| (it, path)))
        {
            headers.append("set-cookie", format!("id=v{number}{path}{life}").parse().unwrap());
        }
        headers
    }

    fn issue(&mut self, state: State) -> usize {
        self.states.push(Some(state));
        self.states.len() - 1
    }

    pub(super) fn path_for(&self, action: Action, rng: &mut Rng) -> &'static str {
        match (self.habits.paths, action) {
            (Paths::Widens, Action::View) if rng.bool() => "/shop/page",
            (Paths::Widens, _) => "/account/page",
            (_, Action::View | Action::Visit) if rng.bool() => "/shop/page",
            (Paths::Two, _) | (_, Action::View) => "/account/page",
            _ => "/page",
        }
    }
}
