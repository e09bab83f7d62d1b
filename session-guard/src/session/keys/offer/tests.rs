use crate::session::scenario::play;

#[test]
#[cfg(feature = "device")]
fn a_login_registers_the_key_of_its_dpop_proof_unless_it_may_have_failed() {
    play(
        "token_headers authorization; dpop on",
        "
        POST /login                 | token:t  | absent; bound; renewed; sets P1
        POST /login bearer:t dpop:1 | token:t  | pass; renewed; key ignored; sets P2
        POST /login bearer:t dpop:1 | token:u  | pass; renewed; sets P3
        show keys                   |          | [dpop]
        POST /login bearer:u        | user:ann | pass; renewed; sets P4
        show keys                   |          | [no keys]
        ",
    );
}

#[test]
#[cfg(feature = "device")]
fn a_password_change_keeps_the_dpop_key_and_its_host() {
    play(
        "token_headers authorization; dpop on",
        "
        POST /login dpop:1                                 | token:t user:ann    | absent; bound; renewed; sets P1
        POST / bearer:t                                    | user:ann end_others | pass; renewed
        show keys                                          |                     | [dpop]
        POST / bearer:t host:id.example.com dpop:2         | user:ann end_others | pass; renewed
        GET / bearer:t dpop:1 from:far                     |                     | other_network; 401
        GET / bearer:t host:id.example.com dpop:2 from:far |                     | other_network; 401
        GET / bearer:t dpop:2 from:far                     |                     | other_network; 401; nonce
        ",
    );
}

#[test]
#[cfg(feature = "device")]
fn a_login_drops_the_browsers_keys_and_a_password_change_keeps_them() {
    play(
        "browser_key on",
        "
        POST /login fetch                 | id=a user:ann       | absent; bound; renewed; sets P1; sets E1
        POST /.session-guard/key E1 key:1 |                     | 204; expires id.enrol; sets K1 at /.session-guard/
        POST / id=a P1 fetch              | user:ann end_others | pass; renewed; sets P2
        show keys                         |                     | [browser]
        POST /login id=a P2 fetch         | user:ann            | pass; renewed; sets P3; sets E2
        show keys                         |                     | [no keys]
        POST / id=a P3 fetch              | user:ann end_others | pass; renewed; sets P4; sets E3
        ",
    );
}

#[test]
#[cfg(feature = "device")]
fn a_partitioned_cookie_is_offered_no_device_key() {
    play(
        "device on",
        "
        POST /login | id=a                    | absent; bound; renewed; sets P1; offers device key
        POST /login | id=b;Secure;Partitioned | absent; bound; renewed; sets P2
        ",
    );
}
