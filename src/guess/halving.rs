//! Chooses the range along which a sub-box is halved.

/// An error that no range is seen to cause counts as this share of a move with the range that has been halved least.
const UNSEEN: f64 = 0.25;
/// What a lost enclosure counts as there. It is small, so that a range with no influence is not halved for nothing.
const LOST: f64 = 0.05;

/// Roughly how one number depends on the ranges of a sub-box.
pub struct Sensitivity {
    /// How far it moves with each.
    pub moves: Vec<f64>,
    /// Its size, or 1 if that is more.
    pub scale: f64,
    /// Its error, relative to that.
    pub blur: f64,
}

/// What is known of a sub-box itself.
pub struct Halving<'a> {
    /// How many times each side has been halved.
    pub depths: &'a [usize],
    /// Roughly how far the flow moves with each range, relative to its size.
    pub influence: &'a [f64],
    /// Whether its enclosure was lost.
    pub is_lost: bool,
}

impl Halving<'_> {
    /// For each range, its share in the widths of some numbers.
    fn shares(&self, numbers: &[Sensitivity]) -> Vec<f64> {
        let (mut shares, mut blur) = (vec![0.0; self.depths.len()], 0.0);
        for number in numbers {
            shares.iter_mut().zip(&number.moves).for_each(|(share, moves)| *share += moves / number.scale);
            blur += number.blur;
        }
        let whole = (shares.iter().sum::<f64>() + blur).max(1e-300);
        (0..shares.len()).map(|range| (shares[range] + blur * self.unseen(range)) / whole).collect()
    }

    fn unseen(&self, range: usize) -> f64 {
        let least = self.depths.iter().copied().min().unwrap_or(0);
        UNSEEN * 0.5f64.powi((self.depths[range] - least) as i32)
    }

    /// The range that matters most: to the `results`, to the `gaps` of undecided comparisons and, unless the sub-box is
    /// halved only `for_map`, to the flow. Of equals it is the first by `names`, so that the order of declaration does not
    /// count.
    pub fn weightiest(&self, results: &[Sensitivity], gaps: &[Sensitivity], names: &[&str], for_map: bool) -> usize {
        let mut shares: Vec<Vec<f64>> = gaps.chunks(1).map(|gap| self.shares(gap)).collect();
        if !for_map || shares.is_empty() {
            shares.extend([self.shares(results), self.influence.to_vec()]);
        }
        // This also breaks ties where nothing at all is seen.
        let unexplained = if self.is_lost { LOST } else { 1e-9 };
        let weight =
            |range: usize| shares.iter().map(|shares| shares[range]).sum::<f64>() + unexplained * self.unseen(range);
        let heavier = |&a: &usize, &b: &usize| weight(a).total_cmp(&weight(b)).then(names[b].cmp(names[a]));
        (0..self.depths.len()).max_by(heavier).unwrap_or(0)
    }
}
