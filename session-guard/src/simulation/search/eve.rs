//! Eve, the thief and the planter: what she knows, and how her steps are carried out.

use super::app::Kind;
use super::keys::{self, OWN_SITE};
use super::setup::Choice;
use super::step::{Carrier, Item, Loot, Message, Proof, Who};
use super::wire::{Reply, Request};
use super::world::World;

/// A cookie or a token that she has seen.
pub(super) struct Known {
    /// With the carrier in which she has seen it.
    pub(super) item: Item,
    text: String,
    /// She has stolen it, or has got it while the application took her for Ann.
    pub(super) is_anns: bool,
}

#[derive(Default)]
pub(super) struct Eve {
    /// Oldest first.
    pub(super) known: Vec<Known>,
    /// The identifier of her device's session.
    device: Option<String>,
}

impl Eve {
    /// Those of `items` that she knows in this history. Some may have come from steps that were taken out.
    fn texts_of(&self, items: &[Item]) -> Vec<(Carrier, String)> {
        let text_of = |item: &Item| {
            let known = self.known.iter().find(|known| known.item.label == item.label)?;
            Some((item.carrier.clone(), known.text.clone()))
        };
        items.iter().filter_map(text_of).collect()
    }
}

impl World {
    /// The application's values are their own labels. The guard's cookies are random, so each is labelled by
    /// its name and by the step at which Eve has seen it.
    fn learn(&mut self, carrier: Carrier, text: String, is_anns: bool) {
        let mut label = text.clone();
        if let (None, Carrier::Cookie(name)) = (self.app.value_of(&text), &carrier) {
            label = format!("{}.{}", name.trim_start_matches("id."), self.app.step);
            while self.eve.known.iter().any(|known| known.item.label == label) {
                label.push('x');
            }
        }
        self.eve.known.push(Known { item: Item { label, carrier }, text, is_anns });
    }

    pub(super) fn learn_from(&mut self, reply: &Reply) {
        let cookies =
            reply.cookies().map(|(name, value)| (Carrier::Cookie(name.into()), value.to_owned()));
        for (carrier, text) in cookies.chain(reply.tokens.iter().cloned()).collect::<Vec<_>>() {
            self.learn(carrier, text, reply.account == Some(Who::Ann));
        }
    }

    pub(super) fn steal(&mut self, loot: Loot) {
        for (carrier, text) in self.ann.belongings(self.oracle.now) {
            let kind = self.app.value_of(&text).map(|id| self.app.values[id].kind);
            let is_taken = match loot {
                Loot::Everything => true,
                Loot::NoProof => kind.is_some(),
                Loot::RefreshToken => kind == Some(Kind::Refresh),
                Loot::Ids => matches!(kind, Some(Kind::Session | Kind::Access)),
            };
            if is_taken {
                self.learn(carrier, text, true);
            }
        }
        self.oracle.note_theft(loot);
    }

    pub(super) fn plant(&mut self, items: &[Item]) {
        let mut values = self.eve.texts_of(items);
        if self.setup.has(Choice::NoJar) {
            values.retain(|(carrier, _)| !matches!(carrier, Carrier::Cookie(_)));
        }
        if !values.is_empty() {
            self.ann.take(&values, self.oracle.now);
            self.oracle.note_planting();
        }
    }

    pub(super) fn send_for_eve(&mut self, message: &Message) {
        let request = self.eves_request(message, None);
        if let Some(hold) = message.hold {
            return self.hold(request, hold, message.drops_answer);
        }
        let mut reply = self.send(request.clone());
        if let Some(nonce) = reply.header("dpop-nonce").filter(|_| message.proof.is_some()) {
            reply = self.send(self.eves_request(message, Some(nonce)));
        }
        if message.drops_answer {
            return;
        }
        self.learn_from(&reply);
        if message.signs {
            self.sign_for_eve(request, &reply);
        }
    }

    fn eves_request(&self, message: &Message, nonce: Option<&str>) -> Request {
        let mut request = Request::new(Who::Eve, message.network, message.route);
        request.method = message.method;
        request.values = self.eve.texts_of(&message.items);
        request.headers =
            message.headers.iter().map(|(name, line)| (*name, (*line).to_owned())).collect();
        request.password = message.has_own_password.then_some(Who::Eve);
        request.wants_extras = message.wants_extras;
        let proof = message.proof.map(|proof| match proof {
            Proof::OwnKey => keys::dpop(Who::Eve, OWN_SITE, &request, nonce),
            Proof::AnnsForOtherSite => keys::dpop(Who::Ann, "https://eve.example", &request, nonce),
            Proof::Overheard => keys::dpop(Who::Ann, OWN_SITE, &request, None),
        });
        request.headers.extend(proof);
        request
    }

    /// She takes up every offer and challenge in `reply`, with the cookies that a browser would then hold.
    fn sign_for_eve(&mut self, mut request: Request, reply: &Reply) {
        for (name, value) in reply.cookies() {
            let carrier = Carrier::Cookie(name.into());
            request.values.retain(|(other, _)| *other != carrier);
            request.values.push((carrier, value.into()));
        }
        let mut replies = Vec::from_iter(self.enrol(&request));
        replies.extend(self.sign(&request, reply));
        if let Some((registered, identifier)) = self.register_device(&request, reply) {
            self.eve.device = identifier;
            replies.push(registered);
        } else if let Some(identifier) = self.eve.device.clone() {
            replies.extend(self.refresh_device(&request, &identifier));
        }
        for reply in &replies {
            self.learn_from(reply);
        }
    }
}
