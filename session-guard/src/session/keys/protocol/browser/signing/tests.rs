use crate::session::scenario::play;

#[test]
#[cfg(feature = "device")]
fn a_browser_key_is_registered_once_with_the_offer_and_from_the_logins_network() {
    play(
        "browser_key on",
        "
        POST /login fetch                          | id=a                | absent; bound; renewed; sets P1; sets E1
        GET /.session-guard/key E1                 |                     | 405
        POST /.session-guard/key E1                |                     | 400
        POST /.session-guard/key key:1             |                     | 403
        POST /.session-guard/key E1 key:1 from:far |                     | 409
        POST /.session-guard/key E1 key:1          |                     | 204; expires id.enrol; sets K1 at /.session-guard/
        POST /.session-guard/key E1 key:2          |                     | refused bad_device_proof; 403
        # An offer that the browser was sent to take up lapses after five minutes.
        POST /login page                           | id=b 303 location:/ | absent; bound; renewed; sets P2; sets E2; to /.session-guard/enrol
        wait 300
        POST /.session-guard/key E2 key:1          |                     | refused bad_device_proof; 403
        ",
    );
}

#[test]
#[cfg(feature = "device")]
fn a_signature_moves_the_session_to_the_network_of_its_challenge() {
    play(
        "browser_key on",
        "
        POST /login fetch                              | id=a | absent; bound; renewed; sets P1; sets E1
        POST /.session-guard/key E1 key:1              |      | 204; expires id.enrol; sets K1 at /.session-guard/
        POST /.session-guard/check K1 P1               |      | 204
        POST /.session-guard/check K1 from:far         |      | 204
        POST /.session-guard/sign P1 key:1 from:far    |      | 400
        POST /.session-guard/check K1 P1 from:far      |      | 204; challenge
        POST /.session-guard/sign P1 key:2 from:far    |      | refused bad_device_proof; 403
        POST /.session-guard/sign key:1 from:far       |      | refused bad_device_proof; 403
        POST /.session-guard/sign P1 key:1 from:abroad |      | 409; challenge
        POST /.session-guard/sign P1 key:1 from:abroad |      | moved home > abroad; 204; sets K1 at /.session-guard/
        POST /.session-guard/sign P1 key:1 from:abroad |      | 204
        show networks                                  |      | [home, abroad proven]
        set mode report
        POST /.session-guard/check K1 P1 from:far      |      | 204
        ",
    );
}

#[test]
#[cfg(feature = "device")]
fn on_move_has_the_last_word_on_a_signature() {
    play(
        "browser_key on",
        "
        POST /login fetch                           | id=a | absent; bound; renewed; sets P1; sets E1
        POST /.session-guard/key E1 key:1           |      | 204; expires id.enrol; sets K1 at /.session-guard/
        on_move allow
        POST / id=a P1 fetch from:far               |      | other_network; 403 reload; challenge and repeat
        on_move refuse
        POST /.session-guard/sign P1 key:1 from:far |      | 403
        on_move end
        POST /.session-guard/sign P1 key:1 from:far |      | ended move; 403
        ",
    );
}

#[test]
#[cfg(feature = "device")]
fn after_a_copy_the_browser_with_the_key_earns_a_new_proof() {
    play(
        "browser_key on; rotate_proof 60s",
        "
        POST /login fetch                  | id=a | absent; bound; renewed; sets P1; sets E1
        POST /.session-guard/key E1 key:1  |      | 204; expires id.enrol; sets K1 at /.session-guard/
        wait 60
        GET / id=a P1                      |      | pass; sets P2
        GET / id=a P2                      |      | pass
        wait 30
        POST / id=a P1 fetch               |      | proof_reused; 403 reload; challenge and repeat
        POST /.session-guard/sign P1 key:1 |      | 204; sets P3; sets K1 at /.session-guard/
        GET / id=a P2                      |      | proof_reused; 403; expires id; expires id.enrol; expires id.proof
        GET / id=a P3                      |      | pass
        ",
    );
}

#[test]
#[cfg(feature = "device")]
fn the_keys_of_a_browsers_other_tabs_stay_in_its_cookie() {
    play(
        "browser_key on; token_headers authorization",
        "
        POST /login fetch                                    | token:t | absent; bound; renewed; sets P1; sets E1
        POST /.session-guard/key E1 key:1                    |         | 204; expires id.enrol; sets K1 at /.session-guard/
        POST /login P1 fetch                                 | token:u | absent; bound; renewed; sets P2; sets id.proof-1=P1; sets E2
        POST /.session-guard/key E2 K1 key:2                 |         | 204; expires id.enrol; sets K2 at /.session-guard/
        POST /.session-guard/check K2 id.proof-1=P1 from:far |         | 204; challenge
        ",
    );
}
