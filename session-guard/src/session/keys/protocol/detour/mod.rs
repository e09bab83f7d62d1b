//! Detours. A detour sends a browser to enrol a key, or to sign with one, before the application sees its request.
//! This also decides which cookies a browser keeps if it cannot sign.

mod browser;
mod device;

pub(in crate::session) use browser::{challenge, url_to_enrol, url_to_prove};
pub(in crate::session) use device::url_to_sign_again;

use crate::session::Effect;
use crate::session::inbound::{Scene, Treatment};
use crate::session::keys::Detour;
use crate::wire::head::RequestHead;

/// The device key comes first, since the browser signs with it without showing a page.
pub(in crate::session) fn detour(
    scene: &Scene<impl RequestHead>,
    treatment: Treatment,
    effects: &mut Vec<Effect>,
) -> Detour {
    match device::detour(scene, treatment, effects) {
        Detour::None(treatment) if scene.config.browser_key => {
            browser::detour(scene, treatment, effects)
        }
        decided => decided,
    }
}
