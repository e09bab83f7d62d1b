use crate::session::scenario::play;

#[test]
fn after_a_login_a_cookie_needs_the_proof() {
    play(
        "",
        "
        POST /login              | id=a | absent; bound; renewed; sets P1
        GET / id=a P1            |      | pass
        GET / id=a               |      | no_proof; 403; expires id; expires id.proof
        GET / id=a id.proof=x    |      | no_proof; 403; expires id; expires id.proof
        GET / id=a id.proof=x P1 |      | pass
        set proof off
        GET / id=a               |      | pass
        ",
    );
}

#[test]
fn a_token_needs_the_proof_once_it_has_come_with_it() {
    play(
        "token_headers authorization",
        "
        POST /login       | token:t | absent; bound; renewed; sets P1
        GET / bearer:t    |         | pass
        GET / id=t        |         | no_proof; 403; expires id.proof
        GET / bearer:t P1 |         | pass
        GET / bearer:t    |         | no_proof; 403
        ",
    );
}

#[test]
fn under_user_agent_an_id_passes_only_from_its_own_browser() {
    play(
        "user_agent on",
        "
        GET / user-agent:Mozilla/5.0_(X11;_Linux)_Firefox/140.0      | id=a | absent; bound
        GET / id=a user-agent:Mozilla/5.0_(X11;_Linux)_Firefox/141.0 |      | pass
        GET / id=a user-agent:curl/8.0                               |      | other_browser; 403; expires id; expires id.proof
        set user_agent off
        GET / id=a user-agent:curl/8.0                               |      | pass
        ",
    );
}
