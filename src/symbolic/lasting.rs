//! From when the equations keep one form for ever. Every proof about the long run rests on this.

use rug::Rational;

use super::{Fluid, Node};

/// A flow is not followed to a switch later than this, since its steps are measured in doubles.
const LATEST: f64 = 1e200;

impl Fluid {
    /// A time after which no amount jumps, and each node's enclosure on a half-line of times is given by the half-line
    /// and the amounts alone. `None` if there is no such time within reach.
    ///
    /// Every field and every kind of node is named here, so that a new one has to say whether it may act later.
    pub fn last_switch(&self) -> Option<Rational> {
        let Self {
            graph,
            used,
            switches,
            automaton,
            // These describe one differential equation, and the amounts at time 0.
            states: _,
            place: _,
            start: _,
            transitions: _,
            fluxes: _,
            gradients: _,
            hubs: _,
            gaps: _,
            radicands: _,
            speeds: _,
            rates: _,
            rests_on_ties: _,
        } = self;
        let lasts = |node: &Node| match node {
            // A clock is among the switches, and the time is enclosed by the half-line.
            Node::Clock(_) | Node::Time => true,
            Node::Number(_) | Node::Pi | Node::Range(_) | Node::State(_) => true,
            // These are functions of their operands, with no memory.
            Node::Linear(..)
            | Node::Mul(..)
            | Node::Div(..)
            | Node::Pow(..)
            | Node::Apply(..)
            | Node::Min { .. }
            | Node::Select { .. }
            | Node::Needs(_)
            | Node::Portion { .. }
            | Node::Nudged(_)
            | Node::Share { .. }
            | Node::Below(_) => true,
        };
        (automaton.is_none() && used.iter().all(|&id| lasts(&graph[id])))
            .then(|| switches.last().cloned().unwrap_or_default())
            .filter(|last| *last < LATEST)
    }
}
