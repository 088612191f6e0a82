//! The terms of a polynomial in the parameters, and their table of products.
//!
//! A term is a product `T_a(θ_1) T_b(θ_2) ...` of Chebyshev polynomials, so it lies in `[-1, 1]`. Its degree is
//! `a + b + ...`. Terms are numbered by degree: the constant is 0, and `θ_k` itself is `1 + k`.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use foldhash::HashMap;

use super::lowest::Restrictions;
use crate::arith::Grid;

/// A term's degree in each range.
type Degrees = Vec<u8>;

/// All the terms up to one degree, in some number of ranges.
pub struct Terms {
    ranges: usize,
    order: usize,
    /// The first term of each degree, and then the number of terms.
    starts: Vec<usize>,
    /// For each term, its products with those terms that keep the degree within the order. The product of the two
    /// constants is left out.
    pub(super) products: Vec<Vec<Share>>,
    /// The most shares that go into one term.
    pub(super) crowd: usize,
    /// For each range, the runs of two or more terms that differ only in their degree in it, from degree 0 up.
    pub(super) runs: Vec<Vec<Vec<usize>>>,
    /// Enough nodes to guess a function to this order.
    pub(super) grid: Grid<f64>,
    pub(super) restrictions: Restrictions,
}

/// The product of a term and the term `other` holds `weight` times the term `into`.
#[derive(Clone, Copy)]
pub(super) struct Share {
    pub other: u32,
    pub into: u32,
    /// A power of two.
    pub weight: f64,
}

impl Terms {
    /// The highest order. Beyond it, halving a range gains more than a degree does.
    pub const MAX_ORDER: usize = 24;

    /// The terms in so many `ranges`, up to the degree `order`. Each table is built once and kept.
    pub fn new(ranges: usize, order: usize) -> &'static Self {
        static BUILT: Mutex<Vec<&Terms>> = Mutex::new(Vec::new());
        assert!((1..=Self::MAX_ORDER).contains(&order), "the order is one that tables are built for");
        let mut built = BUILT.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(terms) = built.iter().find(|terms| terms.ranges == ranges && terms.order == order) {
            return terms;
        }
        let terms = Box::leak(Box::new(Self::build(ranges, order)));
        built.push(terms);
        terms
    }

    /// How many terms that table has: `ranges + order` choose `order`, or a huge number.
    pub fn count_for(ranges: usize, order: usize) -> usize {
        (1..=order).fold(1, |count: usize, degree| count.saturating_mul(ranges + degree) / degree)
    }

    fn build(ranges: usize, order: usize) -> Self {
        let (all, starts) = list(ranges, order);
        let index: HashMap<&Degrees, usize> = all.iter().zip(0..).collect();
        let (mut products, mut crowds) = (Vec::new(), vec![0; all.len()]);
        for (own, term) in all.iter().enumerate() {
            let mut shares = Vec::new();
            let partners = &all[..starts[order - degree(term) + 1]];
            for (other, partner) in partners.iter().enumerate().skip(usize::from(own == 0)) {
                let expansion = product(term, partner);
                for into in expansion.iter().map(|term| index[term]) {
                    shares.push(Share { other: other as u32, into: into as u32, weight: 1.0 / expansion.len() as f64 });
                    crowds[into] += 1;
                }
            }
            products.push(shares);
        }
        let run = |first: &Degrees, range: usize| {
            let raised = |by: usize| index[&with_degree(first, range, by as u8)];
            (0..=order - degree(first)).map(raised).collect()
        };
        let runs_in = |range: usize| {
            all[..starts[order]].iter().filter(|term| term[range] == 0).map(|first| run(first, range)).collect()
        };
        Self {
            ranges,
            order,
            products,
            crowd: crowds.into_iter().max().unwrap_or(0),
            runs: (0..ranges).map(runs_in).collect(),
            grid: Grid::new(order + 1),
            restrictions: Restrictions::new(order),
            starts,
        }
    }

    /// The number of ranges.
    pub fn ranges(&self) -> usize {
        self.ranges
    }

    /// The highest degree.
    pub fn order(&self) -> usize {
        self.order
    }

    /// The number of terms.
    pub fn count(&self) -> usize {
        self.starts[self.order + 1]
    }

    /// The terms of one degree.
    pub(super) fn of_degree(&self, degree: usize) -> Range<usize> {
        self.starts[degree]..self.starts[degree + 1]
    }
}

#[cfg(test)]
impl Terms {
    /// The exact value of each term at `theta`.
    pub fn at(&self, theta: &[rug::Rational]) -> Vec<rug::Rational> {
        let chebyshev = |(theta, &degree): (&rug::Rational, &u8)| {
            let (mut now, mut before) = (rug::Rational::from(1), theta.clone());
            for _ in 0..degree {
                (now, before) = (now.clone() * theta * 2u8 - before, now);
            }
            now
        };
        list(self.ranges, self.order).0.iter().map(|term| theta.iter().zip(term).map(chebyshev).product()).collect()
    }
}

impl std::fmt::Debug for Terms {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "order {} in {} ranges", self.order, self.ranges)
    }
}

fn degree(term: &Degrees) -> usize {
    term.iter().map(|&degree| usize::from(degree)).sum()
}

fn with_degree(term: &Degrees, range: usize, degree: u8) -> Degrees {
    let mut changed = term.clone();
    changed[range] = degree;
    changed
}

/// The terms in their order, and where each degree starts.
fn list(ranges: usize, order: usize) -> (Vec<Degrees>, Vec<usize>) {
    let (mut all, mut starts) = (vec![vec![0; ranges]], vec![0, 1]);
    for degree in 0..order {
        for lower in starts[degree]..starts[degree + 1] {
            // Raising only the last range in use, or a later one, makes each term once.
            for range in all[lower].iter().rposition(|&degree| degree > 0).unwrap_or(0)..ranges {
                all.push(with_degree(&all[lower], range, all[lower][range] + 1));
            }
        }
        starts.push(all.len());
    }
    (all, starts)
}

/// The terms whose mean is `a * b`, by `T_i T_j = (T_(i+j) + T_|i-j|) / 2` in each range that both have.
fn product(a: &Degrees, b: &Degrees) -> Vec<Degrees> {
    let mut terms: Vec<Degrees> = vec![a.iter().zip(b).map(|(a, b)| a + b).collect()];
    for range in (0..a.len()).filter(|&range| a[range] > 0 && b[range] > 0) {
        for at in 0..terms.len() {
            terms.push(with_degree(&terms[at], range, a[range].abs_diff(b[range])));
        }
    }
    terms
}
