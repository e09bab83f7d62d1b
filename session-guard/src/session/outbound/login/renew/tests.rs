use crate::session::scenario::play;

#[test]
fn only_a_login_that_may_be_trusted_moves_the_home_or_restarts_the_lifetime() {
    play(
        "ipv4_prefix 24",
        "
        GET /                      | id=a     | absent; bound
        wait 1
        POST /login id=a from:near |          | pass; renewed; sets P1
        show networks times        |          | [near; created 1, seen 1]
        wait 1
        POST /login id=a P1        |          | pass; renewed; sets P2
        show networks times        |          | [near; created 1, seen 2]
        wait 1
        POST /login id=a P2        | user:ann | pass; renewed; sets P3
        show networks times        |          | [home; created 3, seen 3]
        ",
    );
}

#[test]
fn a_login_at_home_drops_the_networks_that_have_joined() {
    play(
        "",
        "
        POST /login            | id=a     | absent; bound; renewed; sets P1
        on_move allow
        GET / id=a P1 from:far |          | moved home > far; pass
        POST /login id=a P1    |          | pass; renewed; sets P2
        show networks          |          | [home]
        POST /login id=a P2    | user:ann | pass; renewed; sets P3
        GET / id=a P3 from:far |          | moved home > far; pass
        POST /login id=a P3    | id=b     | pass; renewed; sets P4
        show networks          |          | [home, far allowed]
        ",
    );
}

#[test]
fn a_login_expires_the_old_proof_where_the_session_no_longer_lives() {
    play(
        "",
        "
        GET /               | id=a;Path=/shop  | absent; bound
        POST /login id=a    | id=b;Path=/cart  | pass; renewed; sets P1 at /cart
        POST /login id=b P1 | id=c;Path=/admin | pass; renewed; expires id.proof at /cart; sets P2 at /admin
        ",
    );
}

#[test]
fn a_password_change_without_the_proof_leaves_the_client_its_old_one() {
    play(
        "token_headers authorization",
        "
        POST /login        | token:t user:ann            | absent; bound; renewed; sets P1
        POST / bearer:t    | token:u user:ann end_others | pass; renewed
        POST / bearer:u P1 | token:v user:ann end_others | pass; renewed; sets P2
        GET / bearer:v     |                             | no_proof; 403
        ",
    );
}
