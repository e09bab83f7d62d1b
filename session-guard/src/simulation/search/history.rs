//! A history: drawing one, playing it again, and shrinking one that fails to what a person can read.

use super::draw::Drawer;
use super::oracle::Tally;
use super::promises::Promise;
use super::setup::Setup;
use super::step::{Message, Network, Step, StepNumber};
use super::world::World;
use fastrand::Rng;

#[derive(Clone)]
pub(super) struct History {
    setup: Setup,
    pub(super) steps: Vec<(StepNumber, Step)>,
}

impl History {
    /// Draws and plays one, up to its first fault. Also gives the promise that is broken, if any.
    pub(super) fn draw(seed: u64) -> (Self, Tally, Option<Promise>) {
        let mut rng = Rng::with_seed(seed);
        let setup = Setup::draw(&mut rng);
        let mut left = rng.usize(10..60);
        let mut world = World::new(&setup);
        let mut drawer = Drawer::new(&setup, rng);
        let mut steps = Vec::new();
        while left > 0 && world.oracle.fault.is_none() {
            left -= usize::from(!drawer.is_flooding());
            let (number, step) = (steps.len() + 1, drawer.next(&world));
            world.play(number, &step);
            steps.push((number, step));
        }
        let broken = world.oracle.fault.map(|fault| fault.promise);
        (Self { setup, steps }, world.oracle.tally, broken)
    }

    fn play_in(&self, world: &mut World) {
        for (number, step) in &self.steps {
            if world.oracle.fault.is_none() {
                world.play(*number, step);
            }
        }
    }

    fn breaks(&self, promise: Promise) -> bool {
        let mut world = World::new(&self.setup);
        self.play_in(&mut world);
        world.oracle.fault.is_some_and(|fault| fault.promise == promise)
    }

    /// The set-up, each step with what became of its requests, and the fault.
    pub(super) fn story(&self) -> String {
        let mut world = World::new(&self.setup);
        world.story = Some(vec![format!("     {:?}", self.setup)]);
        self.play_in(&mut world);
        let mut story = world.story.unwrap_or_default();
        story.extend(world.oracle.fault.map(|fault| format!("     So {}.", fault.what)));
        story.join("\n")
    }

    /// Takes out whatever is not needed to break `promise`.
    pub(super) fn shrunk(mut self, promise: Promise) -> Self {
        loop {
            let before = self.clone();
            self.drop_steps(promise);
            for at in 0..self.steps.len() {
                while let Some(plainer) =
                    self.with_plainer_step(at).find(|other| other.breaks(promise))
                {
                    self = plainer;
                }
            }
            while let Some(plainer) = self.with_plainer_setup().find(|other| other.breaks(promise))
            {
                self = plainer;
            }
            if self.setup == before.setup && self.steps == before.steps {
                return self;
            }
        }
    }

    /// Long runs of steps first, and then ever shorter ones.
    fn drop_steps(&mut self, promise: Promise) {
        for length in [16, 8, 4, 2, 1] {
            for start in (0..self.steps.len()).step_by(length).rev() {
                let mut shorter = self.clone();
                shorter.steps.drain(start..(start + length).min(self.steps.len()));
                if shorter.breaks(promise) {
                    *self = shorter;
                }
            }
        }
    }

    fn with_plainer_setup(&self) -> impl Iterator<Item = Self> + use<> {
        let steps = self.steps.clone();
        let possible = self.setup.plainer().into_iter();
        possible
            .map(move |setup| Self { setup, steps: steps.clone() })
            .filter(Self::uses_only_named_carriers)
    }

    /// A carrier that the settings do not name is a way round the guard, and no fault of it.
    fn uses_only_named_carriers(&self) -> bool {
        let items = self.steps.iter().flat_map(|(_, step)| match step {
            Step::Eve(Message { items, .. }) | Step::Plant(items) => items.as_slice(),
            _ => &[],
        });
        items.into_iter().all(|item| self.setup.names_carrier(&item.carrier))
    }

    fn with_plainer_step(&self, at: usize) -> impl Iterator<Item = Self> + use<> {
        let steps: Vec<Step> = match &self.steps[at].1 {
            Step::Eve(message) => plainer_messages(message).into_iter().map(Step::Eve).collect(),
            Step::Plant(items) => each_left_out(items).map(Step::Plant).collect(),
            _ => Vec::new(),
        };
        let history = self.clone();
        steps.into_iter().map(move |step| {
            let mut plainer = history.clone();
            plainer.steps[at].1 = step;
            plainer
        })
    }
}

fn plainer_messages(message: &Message) -> Vec<Message> {
    let same = || message.clone();
    let mut plainer: Vec<Message> =
        each_left_out(&message.items).map(|items| Message { items, ..same() }).collect();
    plainer.extend(each_left_out(&message.headers).map(|headers| Message { headers, ..same() }));
    plainer.extend([
        Message { method: message.route.usual_method(), ..same() },
        Message { network: Network::Far, ..same() },
        Message { has_own_password: false, ..same() },
        Message { wants_extras: false, ..same() },
        Message { proof: None, ..same() },
        Message { signs: false, ..same() },
        Message { hold: None, ..same() },
        Message { drops_answer: false, ..same() },
    ]);
    plainer.retain(|other| other != message);
    plainer
}

/// `list` without its first item, then without its second, and so on.
fn each_left_out<T: Clone>(list: &[T]) -> impl Iterator<Item = Vec<T>> {
    (0..list.len()).map(|at| [&list[..at], &list[at + 1..]].concat())
}
