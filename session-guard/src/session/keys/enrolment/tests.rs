use crate::session::scenario::play;

#[test]
#[cfg(feature = "device")]
fn a_login_that_redirects_within_the_site_goes_by_way_of_enrolling() {
    play(
        "browser_key on; token_params t",
        "
        POST /login page                        | id=a 303 location:/home                  | absent; bound; renewed; sets P1; sets E1; to /.session-guard/enrol
        GET /.session-guard/enrol?.. E1 P1 page |                                          | 200; page to enrol; to /home
        POST /login page                        | id=b 307 location:/home                  | absent; bound; renewed; sets P2; sets E2
        POST /login page                        | id=c 303 location:https://other.example/ | absent; bound; renewed; sets P3; sets E3
        POST /login fetch                       | id=d 303 location:/home                  | absent; bound; renewed; sets P4; sets E4
        POST /login                             | id=e 303 location:/home                  | absent; bound; renewed; sets P5
        # The guard's own URL must not hold a token.
        POST /login page                        | token:u 303 location:/home#u             | absent; bound; renewed; sets P6; sets E5
        POST /login page                        | id=f 303 location:/home?t=v              | absent; bound; renewed; sets P7; sets E6
        POST /login page                        | id=g 303 location:/home/g                | absent; bound; renewed; sets P8; sets E7; to /.session-guard/enrol
        ",
    );
}

#[test]
#[cfg(feature = "device")]
fn a_browser_that_is_sent_to_enrol_has_five_minutes_for_it() {
    play(
        "browser_key on",
        "
        POST /login page                  | id=a 303 location:/home | absent; bound; renewed; sets P1; sets E1; to /.session-guard/enrol
        POST /login page                  | id=b 303 location:/home | absent; bound; renewed; sets P2; sets E2; to /.session-guard/enrol
        wait 299
        POST /.session-guard/key E1 key:1 |                         | 204; expires id.enrol; sets K1 at /.session-guard/
        wait 1
        POST /.session-guard/key E2 key:1 |                         | refused bad_device_proof; 403
        ",
    );
}
