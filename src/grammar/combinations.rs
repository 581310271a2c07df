//! The cartesian product, complete and lazy: a case that was left out would be a lost heap.

use smallvec::{SmallVec, smallvec};

/// Every way to pick one element of each list. The last list varies fastest.
pub fn combinations<T: Clone, L: AsRef<[T]>>(
    lists: impl IntoIterator<Item = L>,
) -> impl Iterator<Item = SmallVec<[T; 4]>> {
    let lists: SmallVec<[L; 4]> = lists.into_iter().collect();
    let is_empty = lists.iter().any(|list| list.as_ref().is_empty());
    let mut next: Option<SmallVec<[usize; 4]>> = (!is_empty).then(|| smallvec![0; lists.len()]);
    std::iter::from_fn(move || {
        let mut digits = next.take()?;
        let pick = lists.iter().zip(&digits).map(|(list, &at)| list.as_ref()[at].clone()).collect();
        let rises = (0..lists.len()).rfind(|&at| digits[at] + 1 < lists[at].as_ref().len());
        next = rises.map(|at| {
            digits[at] += 1;
            digits[at + 1..].fill(0);
            digits
        });
        Some(pick)
    })
}

#[cfg(test)]
mod tests {
    use super::combinations;

    #[test]
    fn none_is_left_out() {
        let picks: Vec<_> =
            combinations([&[1, 2][..], &[3], &[4, 5]]).map(|it| it.to_vec()).collect();
        assert_eq!(picks, [[1, 3, 4], [1, 3, 5], [2, 3, 4], [2, 3, 5]]);
        assert_eq!(combinations([[0, 1, 2]; 10]).count(), 59_049);
        assert_eq!(combinations([&[1][..], &[]]).count(), 0);
        assert_eq!(combinations([[0]; 0]).count(), 1);
    }
}
