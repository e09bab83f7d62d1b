use crate::session::scenario::play;

#[test]
fn a_replaced_proof_ends_its_session() {
    play(
        "rotate_proof 60s",
        "
        POST /login            | id=a | absent; bound; renewed; sets P1
        wait 60
        GET / id=a P1          |      | pass; sets P2
        GET / id=a P2          |      | pass
        wait 29
        GET / id=a P1          |      | pass
        wait 1
        GET / id=a P1 from:far |      | other_network; 403; expires id; expires id.proof
        GET / id=a P1          |      | ended proof_reused; proof_reused; 403; expires id; expires id.proof
        GET / id=a P2          |      | unknown
        ",
    );
}

#[test]
fn a_replaced_proof_shows_the_copy_even_with_an_id_that_has_ended() {
    play(
        "rotate_proof 60s",
        "
        POST /login            | id=a | absent; bound; renewed; sets P1
        wait 60
        GET / id=a P1          |      | pass; sets P2
        GET / id=a P2          |      | pass
        wait 30
        GET / id=z P2          |      | unknown
        GET / id=z P1 from:far |      | unknown
        GET / id=z P1          |      | ended proof_reused; unknown
        ",
    );
}

#[test]
fn report_mode_only_says_that_it_would_end_a_copied_session() {
    play(
        "rotate_proof 60s; mode report",
        "
        POST /login   | id=a | absent; bound; renewed; sets P1
        wait 60
        GET / id=a P1 |      | pass; sets P2
        GET / id=a P2 |      | pass
        wait 30
        GET / id=a P1 |      | ended proof_reused; proof_reused; would refuse proof_reused
        GET / id=a P2 |      | pass
        ",
    );
}

#[test]
fn a_spent_refresh_token_ends_its_session_on_a_refresh_route() {
    play(
        "token_headers authorization; refresh_routes /refresh",
        "
        POST /login                     | token:t0 refresh:r0 | absent; bound; renewed; sets P1
        POST /refresh field:r0          | token:t1 refresh:r1 | absent; then pass
        GET / bearer:t1                 |                     | pass
        wait 30
        GET / bearer:r0                 |                     | pass
        POST /refresh field:r0 from:far |                     | absent; ended token_reused; then unknown; 400
        GET / bearer:t1                 |                     | unknown
        ",
    );
}
