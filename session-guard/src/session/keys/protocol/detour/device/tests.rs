use crate::session::scenario::play;

#[test]
#[cfg(feature = "device")]
fn a_device_cookie_is_demanded_once_one_has_come_back() {
    play(
        "device on",
        "
        POST /login                                | id=a | absent; bound; renewed; sets P1; offers device key
        POST /.session-guard/register device:1     |      | 200; sets D1
        GET / id=a P1                              |      | pass
        GET / id=a P1 D1                           |      | pass
        GET / id=a P1                              |      | no_device_cookie; 307; to /
        GET / id=a P1 D1 from:far                  |      | other_network; 307; to /; expires id.device
        # Without a cookie, a browser on another network has had its chance to sign.
        GET / id=a P1 from:abroad                  |      | other_network; 403; expires id; expires id.proof; expires id.device
        GET / id=a P1 secure-session-skipped:quota |      | no_device_cookie; 403 reload
        set mode report
        GET / id=a P1                              |      | no_device_cookie; would refuse no_device_cookie
        ",
    );
}

#[test]
#[cfg(feature = "device")]
fn a_browser_whose_cookies_have_all_lapsed_gets_one_redirect_at_home() {
    play(
        "device on",
        "
        POST /login                            | id=a | absent; bound; renewed; sets P1; offers device key
        POST /.session-guard/register device:1 |      | 200; sets D1
        GET / id=a P1 D1                       |      | pass
        wait 600
        GET / id=a P1                          |      | no_device_cookie; 307; to /
        GET / id=a P1                          |      | no_device_cookie; 403
        GET / id=a P1 rocket                   |      | no_device_cookie; 307; to /
        GET / id=a P1 rocket                   |      | no_device_cookie; refused no_device_cookie; 403; expires id; expires id.proof; expires id.device
        ",
    );
}

#[test]
#[cfg(feature = "device")]
fn a_client_that_keeps_sending_its_device_cookie_is_redirected_eight_times() {
    play(
        "device on",
        "
        POST /login                            | id=a | absent; bound; renewed; sets P1; offers device key
        POST /.session-guard/register device:1 |      | 200; sets D1
        GET / id=a P1 D1 from:far              |      | other_network; 307; to /; expires id.device
        GET / id=a P1 D1 from:far              |      | other_network; 307; to /; expires id.device
        GET / id=a P1 D1 from:far              |      | other_network; 307; to /; expires id.device
        GET / id=a P1 D1 from:far              |      | other_network; 307; to /; expires id.device
        GET / id=a P1 D1 from:far              |      | other_network; 307; to /; expires id.device
        GET / id=a P1 D1 from:far              |      | other_network; 307; to /; expires id.device
        GET / id=a P1 D1 from:far              |      | other_network; 307; to /; expires id.device
        GET / id=a P1 D1 from:far              |      | other_network; 307; to /; expires id.device
        GET / id=a P1 D1 from:far              |      | other_network; 403 reload
        GET / id=a P1 D1 from:far              |      | other_network; 307; to /; expires id.device
        ",
    );
}

#[test]
#[cfg(feature = "device")]
fn a_nearby_network_is_sent_to_sign_twice_for_a_strict_handler() {
    play(
        "device on; ipv4_prefix 24",
        "
        POST /login                                                   | id=a | absent; bound; renewed; sets P1; offers device key
        POST /.session-guard/register device:1                        |      | 200; sets D1
        GET /strict id=a P1 D1 secure-session-skipped:quota from:near |      | pass; 403 not_own_network
        GET /strict id=a P1 D1 from:near                              |      | pass; 307 not_own_network; to /strict; expires id.device
        GET /strict id=a P1 D1 from:near                              |      | pass; 307 not_own_network; to /strict; expires id.device
        GET /strict id=a P1 D1 from:near                              |      | pass; 403 not_own_network
        ",
    );
}
