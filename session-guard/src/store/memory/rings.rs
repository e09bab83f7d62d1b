//! Circular lists of slots, in which joining and leaving take constant time and no allocation.

#[derive(Clone, Copy, Default)]
struct Link {
    ring: u32,
    previous: u32,
    next: u32,
}

/// A slot is in one ring at most. The owner remembers each ring's first slot, its oldest.
#[derive(Default)]
pub(super) struct Rings(Vec<Link>);

impl Rings {
    /// Puts `slot` last in `ring`, which begins at `first`. A new ring begins at `slot` itself.
    pub(super) fn join(&mut self, ring: u32, first: u32, slot: u32) {
        let last = if first == slot { slot } else { self.link(first).previous };
        *self.link(slot) = Link { ring, previous: last, next: first };
        self.link(last).next = slot;
        self.link(first).previous = slot;
    }

    /// Takes `slot` out of the ring that begins at `first`. Returns where the rest begins.
    pub(super) fn leave(&mut self, first: u32, slot: u32) -> Option<u32> {
        let Link { previous, next, .. } = *self.link(slot);
        self.link(previous).next = next;
        self.link(next).previous = previous;
        (next != slot).then_some(if first == slot { next } else { first })
    }

    pub(super) fn next(&self, slot: u32) -> u32 {
        self.0[slot as usize].next
    }

    pub(super) fn ring_of(&self, slot: u32) -> u32 {
        self.0[slot as usize].ring
    }

    fn link(&mut self, slot: u32) -> &mut Link {
        let links = &mut self.0;
        let position = slot as usize;
        if position >= links.len() {
            // Doubling could leave half of the memory unused.
            if position >= links.capacity() {
                links.reserve_exact(position + 1 - links.len() + position / 16);
            }
            links.resize(position + 1, Link::default());
        }
        &mut links[position]
    }
}
