use crate::session::scenario::play;

#[test]
#[cfg(feature = "device")]
fn a_device_key_is_registered_once_within_five_minutes_and_from_the_logins_network() {
    play(
        "device on",
        "
        POST /login                                     | id=a | absent; bound; renewed; sets P1; offers device key
        GET /.session-guard/register                    |      | 405
        POST /.session-guard/register                   |      | 400
        POST /.session-guard/register device:1 from:far |      | refused bad_device_proof; 403
        POST /.session-guard/register device:1          |      | 200; sets D1
        POST /.session-guard/register device:2          |      | refused bad_device_proof; 403
        POST /login                                     | id=b | absent; bound; renewed; sets P2; offers device key
        wait 300
        POST /.session-guard/register device:1          |      | refused bad_device_proof; 403
        ",
    );
}

#[test]
#[cfg(feature = "device")]
fn a_signature_earns_a_cookie_and_moves_the_session() {
    play(
        "device on",
        "
        POST /login                                          | id=a | absent; bound; renewed; sets P1; offers device key
        POST /.session-guard/register device:1               |      | 200; sets D1
        POST /.session-guard/refresh                         |      | 400
        POST /.session-guard/refresh device:none from:far    |      | 403; device challenge
        POST /.session-guard/refresh device:2 from:far       |      | refused bad_device_proof; 403; device challenge
        POST /.session-guard/refresh device:1 from:far       |      | moved home > far; 200; sets D2
        POST /.session-guard/refresh device:1 from:abroad    |      | refused bad_device_proof; 403; device challenge
        GET / id=a P1 D2 from:far                            |      | pass
        on_move refuse
        POST /.session-guard/refresh device:1 from:abroad    |      | 200; sets D3
        show networks                                        |      | [home, far proven]
        on_move end
        POST /.session-guard/refresh device:none from:abroad |      | 403; device challenge
        POST /.session-guard/refresh device:1 from:abroad    |      | ended move; 200
        ",
    );
}

#[test]
#[cfg(feature = "device")]
fn a_key_that_no_session_of_the_browser_has_is_dropped() {
    play(
        "device on",
        "
        POST /login                                   | id=a                        | absent; bound; renewed; sets P1; offers device key
        POST /.session-guard/register device:1        |                             | 200; sets D1
        POST /.session-guard/refresh device:none id=a |                             | 403; device challenge
        POST /.session-guard/refresh device:none id=z |                             | 200; drops the key
        GET / id=a P1                                 | clear-site-data:\"storage\" | pass
        POST /.session-guard/refresh device:none      |                             | 200; drops the key
        ",
    );
}
