//! A part of a record that most records lack.

use std::ops::{Deref, DerefMut};

/// A type with a value that holds nothing.
pub(crate) trait Empty: Clone + PartialEq + 'static {
    const EMPTY: &'static Self;
}

/// A `T` that takes only a pointer's room while it is empty. It reads as [`Empty::EMPTY`] then, and
/// the first write to it allocates.
#[derive(Clone, Debug)]
pub(crate) struct Rare<T>(Option<Box<T>>);

impl<T: Empty> Rare<T> {
    pub(crate) const fn empty() -> Self {
        Self(None)
    }

    /// `None` while it takes no memory. Unlike a write through `DerefMut`, this never allocates.
    pub(crate) fn get_mut(&mut self) -> Option<&mut T> {
        self.0.as_deref_mut()
    }

    /// Gives the memory back, if the value is empty again.
    pub(crate) fn compact(&mut self) {
        self.0.take_if(|value| **value == *T::EMPTY);
    }
}

impl<T: Empty> From<T> for Rare<T> {
    fn from(value: T) -> Self {
        Self((value != *T::EMPTY).then(|| Box::new(value)))
    }
}

impl<T: Empty> Deref for Rare<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        self.0.as_deref().unwrap_or(T::EMPTY)
    }
}

impl<T: Empty> DerefMut for Rare<T> {
    fn deref_mut(&mut self) -> &mut T {
        self.0.get_or_insert_with(|| Box::new(T::EMPTY.clone()))
    }
}

impl<T: Empty> PartialEq for Rare<T> {
    fn eq(&self, other: &Self) -> bool {
        (self.0.is_none() && other.0.is_none()) || **self == **other
    }
}
