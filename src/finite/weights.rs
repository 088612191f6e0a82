//! Picking one of many transitions in proportion to its weight.

/// The most children that a node of the tree has. Up to this many weights are simply scanned.
const FAN: usize = 12;

/// Non-negative weights under a tree of partial sums. Sums are formed afresh, so rounding never builds up.
#[derive(Clone, Debug)]
pub struct Weights {
    leaves: Vec<f64>,
    /// The sums of blocks of `FAN` leaves, then the sums of blocks of those, and so on.
    levels: Vec<Vec<f64>>,
}

impl Weights {
    /// `count` weights of zero.
    pub fn new(count: usize) -> Self {
        let lengths = std::iter::successors(Some(count), |&length| (length > FAN).then(|| length.div_ceil(FAN)));
        Self { leaves: vec![0.0; count], levels: lengths.skip(1).map(|length| vec![0.0; length]).collect() }
    }

    /// One weight.
    pub fn get(&self, index: usize) -> f64 {
        self.leaves[index]
    }

    /// Replaces a weight. Nothing may be picked until [`Self::settle`] has been told of it.
    #[inline]
    pub fn set(&mut self, index: usize, weight: f64) {
        self.leaves[index] = weight;
    }

    /// Mends the sums above the weights with these indices, which ascend.
    #[inline]
    pub fn settle(&mut self, changed: &[u32]) {
        let (mut below, mut span) = (&self.leaves, 1);
        for level in &mut self.levels {
            span *= FAN as u32;
            let mut last = usize::MAX;
            for node in changed.iter().map(|index| (index / span) as usize) {
                if std::mem::replace(&mut last, node) != node {
                    level[node] = block(below, node).iter().sum();
                }
            }
            below = level;
        }
    }

    /// The sum of the weights.
    #[inline]
    pub fn total(&self) -> f64 {
        self.levels.last().unwrap_or(&self.leaves).iter().sum()
    }

    /// The index whose stretch of `[0, total)` holds `point`. Its weight is positive, whatever the rounding.
    #[inline]
    pub fn pick(&self, mut point: f64) -> usize {
        let mut node = 0;
        for level in self.levels.iter().rev().chain([&self.leaves]) {
            let children = block(level, node);
            // Without branches: the number of children that end at or before the point, and where they end.
            let (mut passed, mut edge, mut sum) = (0, 0.0, 0.0);
            for weight in children {
                sum += weight;
                passed += usize::from(sum <= point);
                edge = std::hint::select_unpredictable(sum <= point, sum, edge);
            }
            if passed == children.len() {
                (passed, point) = (children.iter().rposition(|&weight| weight > 0.0).unwrap_or(0), f64::INFINITY);
            }
            (node, point) = (node * FAN + passed, point - edge);
        }
        node
    }
}

#[inline]
fn block(level: &[f64], node: usize) -> &[f64] {
    &level[node * FAN..level.len().min((node + 1) * FAN)]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_weight_owns_its_stretch_of_the_total() {
        for count in [1, 2, FAN, FAN + 1, FAN * FAN, FAN * FAN + 1, 2000] {
            let mut weights = Weights::new(count);
            let mut plain = vec![0; count];
            for stride in [1, 7, 150] {
                let changed: Vec<u32> = (0..count as u32).step_by(stride).collect();
                for index in changed.iter().map(|&index| index as usize) {
                    plain[index] = (index + stride) % 4;
                    weights.set(index, plain[index] as f64);
                }
                weights.settle(&changed);
                let owners: Vec<_> = (0..count).flat_map(|index| vec![index; plain[index]]).collect();
                assert_eq!(weights.total(), owners.len() as f64);
                assert_eq!((0..owners.len()).map(|point| weights.pick(point as f64)).collect::<Vec<_>>(), owners);
                assert_eq!(Some(&weights.pick(weights.total())), owners.last());
            }
        }
    }
}
