//! The least value of a polynomial over the box of parameters, by branch and bound.
//!
//! A range in which the polynomial is monotone is fixed at its lower end. The others are halved, always on the patch of
//! the box that may hold the least value. That costs far less than solving the equations again on a sub-box.

use rug::Rational;

use super::Terms;
use crate::arith::bound::{add_down, add_up, up};
use crate::arith::{Dip, Poly, Real, Zoom, kernels};

/// The most halvings in one search. An isolated extreme takes about ten for each range that it lies inside of. Along a
/// ridge of extremes the search stops short, and the halves of the box each get as many again.
const HALVINGS: usize = 96;

/// The map `θ -> middle + half * θ` onto a part of `[-1, 1]`, which may be one point.
struct Restriction {
    middle: f64,
    half: f64,
    /// Encloses `T_k(middle + half * θ)` for each `k`.
    images: Vec<Poly<f64>>,
}

/// The restrictions that a search uses.
pub struct Restrictions {
    /// To -1 and to 1.
    ends: [Restriction; 2],
    middle: Restriction,
    halves: [Restriction; 2],
}

impl Restrictions {
    /// For degrees up to `order`.
    pub fn new(order: usize) -> Self {
        let onto = |lo: i32, hi: i32| {
            let zoom = Zoom::new(&Rational::from(lo), &Rational::from(hi));
            let image = |k: usize| Poly::exactly((0..=k).map(|j| f64::from(j == k)).collect()).zoomed(&zoom);
            let (middle, half) = (f64::from(hi + lo) / 2.0, f64::from(hi - lo) / 2.0);
            Restriction { middle, half, images: (0..=order).map(image).collect() }
        };
        Self { ends: [onto(-1, -1), onto(1, 1)], middle: onto(0, 0), halves: [onto(-1, 0), onto(0, 1)] }
    }
}

/// The polynomial on a part of the box, stretched back to the whole.
#[derive(Clone)]
struct Patch<'a> {
    terms: &'a Terms,
    parts: Vec<f64>,
    /// At least the distance of `parts` from the true polynomial there.
    error: f64,
    /// The part's middle and half-width in each range. They have few bits, and so are exact.
    middle: Vec<f64>,
    half: Vec<f64>,
}

impl Patch<'_> {
    /// A range is not halved below this, so that `middle` stays exact.
    const NARROWEST: f64 = 1.0 / (1u64 << 40) as f64;

    /// Substitutes the images for the `T_k` of one range.
    ///
    /// A coefficient `c` of `T_k` brings `|c|` times its image's radius, and the rounding of its products with the image.
    fn restrict(&mut self, range: usize, to: &Restriction) {
        let mut error = self.error;
        for run in &self.terms.runs[range] {
            // An image has no higher degree than `k`, so each coefficient is read before anything is added to it.
            for (k, image) in to.images.iter().enumerate().take(run.len()).skip(1) {
                let coefficient = std::mem::take(&mut self.parts[run[k]]);
                if coefficient == 0.0 {
                    continue;
                }
                for (&term, weight) in run.iter().zip(image.coefficients()) {
                    // The sum is wrong by at most `u` times its result.
                    self.parts[term] += coefficient * weight;
                    error += f64::unit() * self.parts[term].abs();
                }
                error += coefficient.abs() * (image.radius() + f64::unit() * image.norm());
            }
        }
        self.error = up(error);
        self.middle[range] += self.half[range] * to.middle;
        self.half[range] *= to.half;
    }

    fn is_free(&self, range: usize) -> bool {
        self.half[range] > 0.0
    }

    fn slope(&self, range: usize) -> f64 {
        self.parts[1 + range]
    }

    /// At least how far the derivative in `range` strays from its slope, by `|T_k'| <= k^2`.
    fn bend(&self, range: usize) -> f64 {
        let mut sum = 0.0;
        for run in &self.terms.runs[range] {
            for (k, &term) in run.iter().enumerate().filter(|&(_, &term)| term != 1 + range) {
                sum += (k * k) as f64 * self.parts[term].abs();
            }
        }
        if sum == 0.0 { 0.0 } else { up(sum) }
    }

    /// Fixes `range` at the end towards which its slope falls.
    fn descend(&mut self, range: usize) {
        self.restrict(range, &self.terms.restrictions.ends[usize::from(self.slope(range) < 0.0)]);
    }

    /// Fixes each range in which `parts` is monotone. That leaves the least value of `parts` as it is.
    fn settle(&mut self) {
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for range in 0..self.terms.ranges() {
                if self.is_free(range) && self.slope(range).abs() > self.bend(range) {
                    self.descend(range);
                    changed = true;
                }
            }
        }
    }

    /// At most every value.
    fn floor(&self) -> f64 {
        add_down(self.parts[0], -up(kernels::norm(&self.parts[1..]) + self.error))
    }

    /// Lowers what is attained in `dip`, if a likely point of this patch shows that.
    fn probe(&self, dip: &mut Dip) {
        let mut point = self.clone();
        for range in (0..self.terms.ranges()).filter(|&range| self.is_free(range)) {
            // Of the values `c_2 - |c_1|` at an end and `-c_2` in the middle, take the lower.
            let curvature = self.terms.runs[range][0].get(2).map_or(0.0, |&term| point.parts[term]);
            if point.slope(range).abs() > 2.0 * curvature {
                point.descend(range);
            } else {
                point.restrict(range, &self.terms.restrictions.middle);
            }
        }
        // Every range is fixed, so only the constant is left.
        let value = add_up(point.parts[0], point.error);
        if value < dip.attained {
            (dip.attained, dip.place) = (value, point.middle);
        }
    }

    /// The range whose halving would narrow the bounds most, if any would.
    fn most_bent(&self) -> Option<usize> {
        let wide = (0..self.terms.ranges()).filter(|&range| self.half[range] > Self::NARROWEST);
        let bends = wide.map(|range| (range, self.bend(range))).filter(|&(_, bend)| bend > 0.0);
        bends.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(range, _)| range)
    }
}

/// How far the polynomial with these `parts` goes below its constant term, to about `tolerance`.
pub fn dip(terms: &Terms, parts: &[f64], tolerance: f64) -> Dip {
    let middle = vec![0.0; terms.ranges()];
    let mut dip = Dip { floor: f64::NEG_INFINITY, attained: f64::INFINITY, place: middle.clone() };
    let mut whole = Patch { terms, parts: parts.to_vec(), error: 0.0, middle, half: vec![1.0; terms.ranges()] };
    whole.parts[0] = 0.0;
    // The least value is at least the least floor of these patches.
    let (mut patches, mut fresh) = (Vec::new(), vec![whole]);
    for _ in 0..=HALVINGS {
        for mut patch in fresh.drain(..) {
            patch.settle();
            let floor = patch.floor();
            if floor < dip.attained {
                patch.probe(&mut dip);
            }
            patches.push((floor, patch));
        }
        let lowest = (0..patches.len()).min_by(|&a, &b| patches[a].0.total_cmp(&patches[b].0));
        let (floor, patch) = patches.swap_remove(lowest.expect("a patch that is taken out leaves two halves"));
        dip.floor = dip.floor.max(floor);
        let close = dip.attained - dip.floor <= tolerance.max(4.0 * patch.error);
        let Some(range) = patch.most_bent().filter(|_| !close) else { break };
        for half in &terms.restrictions.halves {
            let mut part = patch.clone();
            part.restrict(range, half);
            fresh.push(part);
        }
    }
    dip
}
