//! Typed indices. An id is only meaningful for the table that handed it out.

/// Declares a `Copy` newtype over an unsigned integer that indexes a table.
macro_rules! typed_id {
    ($(#[$doc:meta])* $name:ident($repr:ty)) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(pub $repr);

        #[allow(dead_code, reason = "not every id needs both conversions")]
        impl $name {
            pub fn new(index: usize) -> Self {
                debug_assert!(<$repr>::try_from(index).is_ok());
                Self(index as $repr)
            }

            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    };
}

pub(crate) use typed_id;
