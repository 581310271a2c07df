//! Words as sets of small numbers.

/// The positions of the bits that are set, lowest first.
pub fn bits(set: impl Into<u64>) -> impl Iterator<Item = usize> + Clone {
    let first = Some(set.into()).filter(|&rest| rest != 0);
    std::iter::successors(first, |&rest| Some(rest & (rest - 1)).filter(|&rest| rest != 0))
        .map(|rest| rest.trailing_zeros() as usize)
}

pub fn set_of(positions: impl IntoIterator<Item = usize>) -> u64 {
    positions.into_iter().fold(0, |all, at| all | 1 << at)
}
