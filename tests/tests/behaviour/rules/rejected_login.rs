//! Rule 7 where the status shows that a login failed.

use session_guard_tests::Verdict::{Foreign, Passes};
use session_guard_tests::{HOME, PROOF, Site, suite};

suite!(
    memory:
    fn a_login_that_answers_4xx_and_gives_nothing_new_changes_nothing(target: Target) {
        let site = Site::new(target);
        let owner = site.browser(HOME).logged_in("a");
        for status in [400, 401, 403, 404, 408, 410, 422, 429, 499] {
            let neighbour = owner.copy();
            neighbour.post("/login").status(status).send();
            neighbour.get("/callback").status(status).issue("a").send();
            assert_eq!((neighbour.cookie(PROOF), owner.verdict()), (owner.cookie(PROOF), Passes), "{status}");
        }
    }

    fn any_other_login_still_cuts_off_whoever_knew_the_session(target: CookieTarget) {
        let site = Site::with(target, |it| it.linked_cookies(["remember"]).token_headers(["authorization"]));
        for (n, (has_logged_in, status, (name, value))) in [
            (true, 200, ("accept", "*/*")),
            (true, 399, ("accept", "*/*")),
            (true, 409, ("accept", "*/*")),
            (true, 500, ("accept", "*/*")),
            (false, 401, ("accept", "*/*")),
            (true, 401, ("x-sessions", "set_user ann")),
            (true, 401, ("x-sessions", "issue token")),
            (true, 401, ("x-answer-set-cookie", "remember=r; Path=/")),
            (true, 401, ("x-answer-set-cookie", "id=new; Path=/")),
        ]
        .into_iter()
        .enumerate()
        {
            let (planter, id) = (site.browser(HOME), n.to_string());
            let planter = if has_logged_in { planter.logged_in(&id) } else { planter.issued(&id) };
            let victim = planter.copy();
            victim.post("/login").status(status).header(name, value).send();
            let verdicts = [victim.verdict(), planter.with_id(&victim.cookie("id").value).verdict()];
            assert_eq!(verdicts, [Passes, Foreign], "{has_logged_in} {status} {value}");
        }
    }
);
