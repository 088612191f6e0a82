//! The functions that are written out in terms of others: folds, roundings and schedules.

use rug::Rational;

use super::scope::{Allowed, Uses};
use super::{Loaded, Scope, Sort};
use crate::model::family::Subscript;
use crate::model::{Condition, Expr, Relation};
use crate::syntax::limits::MAX_ELEMENTS;
use crate::syntax::tree::{Binder, Builtin, Fold, Kind, Node};
use crate::syntax::words::cite;

/// The most levels that a balanced tree over the elements of one family adds.
const BALANCED_DEPTH: usize = MAX_ELEMENTS.ilog2() as usize + 1;

/// One row of a schedule.
struct Row {
    time: Expr,
    value: Expr,
}

fn minus(a: Expr, b: Expr) -> Expr {
    Expr::Sum(vec![a, Expr::Neg(b.into())])
}

/// Joins `terms` by an associative operator, pair by pair, so that the tree stays shallow.
fn balanced(mut terms: Vec<Expr>, join: fn(Box<Expr>, Box<Expr>) -> Expr) -> Option<Expr> {
    while terms.len() > 1 {
        let mut rest = std::mem::take(&mut terms).into_iter();
        while let Some(a) = rest.next() {
            terms.push(match rest.next() {
                Some(b) => join(a.into(), b.into()),
                None => a,
            });
        }
    }
    terms.pop()
}

/// `pieces[i]` where `edges[i - 1] <= x < edges[i]`, by a binary search. The `edges` increase, and are one fewer.
fn piecewise(x: &Expr, edges: &[Expr], pieces: &[Expr]) -> Expr {
    let middle = edges.len() / 2;
    let Some(edge) = edges.get(middle) else { return pieces[0].clone() };
    let before = piecewise(x, &edges[..middle], &pieces[..=middle]);
    let after = piecewise(x, &edges[middle + 1..], &pieces[middle + 1..]);
    Expr::Switch(Condition::Compare(x.clone(), Relation::Less, edge.clone()).into(), before.into(), after.into())
}

/// The straight line through two rows: `a.value + (b.value - a.value) / (b.time - a.time) * (x - a.time)`.
fn line(x: &Expr, a: &Row, b: &Row) -> Expr {
    let slope = Expr::Div(minus(b.value.clone(), a.value.clone()).into(), minus(b.time.clone(), a.time.clone()).into());
    Expr::Sum(vec![a.value.clone(), Expr::Mul(slope.into(), minus(x.clone(), a.time.clone()).into())])
}

impl Scope<'_> {
    /// `sum`, `prod`, `min` or `max` over `binders`. An empty sum is 0, and an empty product is 1.
    pub(super) fn fold(&self, fold: Fold, binders: &[Binder], body: &Node, allowed: Allowed<'_>) -> Loaded<Expr> {
        let levels = if fold == Fold::Sum { 0 } else { BALANCED_DEPTH };
        let mut terms = self.deeper(levels, body, || self.each(binders, body, || self.expr(body, allowed)))?;
        let joined = match fold {
            Fold::Sum if terms.len() > 1 => Some(Expr::Sum(terms)),
            Fold::Sum => terms.pop().or(Some(Expr::Number(0.into()))),
            Fold::Product => balanced(terms, Expr::Mul).or(Some(Expr::Number(1.into()))),
            Fold::Min => balanced(terms, Expr::Min),
            Fold::Max => balanced(terms, Expr::Max),
            Fold::Any | Fold::All => None,
        };
        joined.ok_or_else(|| {
            let error = self.text.error(&binders[0].span, "an empty range has no least or greatest value");
            error.hint("guard it with a condition on its ends")
        })
    }

    /// `floor(a)`, `ceil(a) = -floor(-a)` or `mod(a, b) = a - b * floor(a / b)`.
    pub(super) fn rounded(
        &self,
        builtin: Builtin,
        arguments: &[Node],
        node: &Node,
        allowed: Allowed<'_>,
    ) -> Loaded<Expr> {
        // A remainder adds a sum, a negation, a product, a floor and a quotient.
        let (before, read) = (self.work.spent.get(), || arguments.iter().map(|it| self.expr(it, allowed)).collect());
        let values: Vec<Expr> = self.deeper(5, node, read)?;
        // `expr` cleared `uses` on entering this node, so it now tells what the arguments depend on.
        let constant = self.uses.get() == Uses::Constants;
        if constant {
            values.iter().zip(arguments).try_for_each(|(value, argument)| self.refuse_undefined(value, argument))?;
        }
        let floor = |value: Expr| {
            if constant { self.floor(&value, node).map(Expr::Number) } else { Ok(Expr::Floor(value.into())) }
        };
        let rounded = match (builtin, &values[..]) {
            (Builtin::Mod, [a, b]) => {
                if self.model.exact(b).is_some_and(|divisor| divisor.is_zero()) {
                    return Err(self.text.error(&node.span, "this divides by zero").hint("check the second argument"));
                }
                // Both are now there twice, and remainders within remainders would double without end.
                self.spend(if constant { 0 } else { self.work.spent.get() - before }, &node.span)?;
                let quotient = floor(Expr::Div(a.clone().into(), b.clone().into()))?;
                minus(a.clone(), Expr::Mul(b.clone().into(), quotient.into()))
            }
            (Builtin::Ceil, _) => Expr::Neg(floor(Expr::Neg(values[0].clone().into()))?.into()),
            _ => floor(values[0].clone())?,
        };
        Ok(self.model.exact(&rounded).map_or(rounded, Expr::Number))
    }

    /// The floor of a constant. It rises with its argument, so it is known if both ends of an enclosure have the same.
    fn floor(&self, constant: &Expr, node: &Node) -> Loaded<Rational> {
        let known = self.model.known(constant);
        let [lo, hi] = [known.range.lo(), known.range.hi()].map(|end| Rational::from_f64(end).map(Rational::floor));
        known.exact.map(Rational::floor).or(lo.filter(|lo| Some(lo) == hi.as_ref())).ok_or_else(|| {
            let (message, hint) = match known.varies {
                true => ("this may jump within the range of a parameter", "give that parameter one value"),
                false => ("this is too close to a whole number to be rounded for certain", "write the number itself"),
            };
            self.text.error(&node.span, message).hint(hint)
        })
    }

    /// `steps(table, x)` or `linear(table, x)`. Both are flat before the first row and after the last.
    pub(super) fn schedule(&self, builtin: Builtin, table: &Node, x: &Node, allowed: Allowed<'_>) -> Loaded<Expr> {
        // A line adds a sum, a product, a quotient, a difference and a negation to the search.
        self.deeper(BALANCED_DEPTH + 5, table, || {
            let rows = self.rows(table, allowed)?;
            let before = self.work.spent.get();
            let x = self.expr(x, allowed)?;
            let copies = if builtin == Builtin::Steps { rows.len() } else { 2 * rows.len() };
            self.spend((self.work.spent.get() - before).saturating_mul(copies), &table.span)?;

            let times: Vec<_> = rows.iter().map(|row| row.time.clone()).collect();
            if builtin == Builtin::Steps {
                return Ok(piecewise(&x, &times[1..], &rows.into_iter().map(|row| row.value).collect::<Vec<_>>()));
            }
            let mut pieces = vec![rows[0].value.clone()];
            pieces.extend(rows.windows(2).map(|pair| line(&x, &pair[0], &pair[1])));
            pieces.push(rows[rows.len() - 1].value.clone());
            Ok(piecewise(&x, &times, &pieces))
        })
    }

    /// The rows of a schedule: at least one, with times that are proved to increase.
    fn rows(&self, table: &Node, allowed: Allowed<'_>) -> Loaded<Vec<Row>> {
        let misshapen = |message: String| {
            let hint = "a schedule is a parameter with a time and a value in each row, as in `[[0, 1], [60, 0.3]]`; \
                        `columns: [\"day\", \"rate\"]` picks them from a CSV file";
            self.text.error(&table.span, message).hint(hint)
        };
        let Kind::Name(name) = &table.kind else { return Err(misshapen("expected the name of a table".into())) };
        if self.model.meaning(name).is_some() {
            return Err(misshapen(format!("{} is not a table", cite(name))));
        }
        let cells = self.listed_family(name, table)?.elements.len();
        let wrong_shape = || misshapen(format!("{} is not a table of two columns", cite(name)));
        if cells == 0 || cells % 2 == 1 {
            return Err(wrong_shape());
        }
        let cell = |row: usize, column: i64| {
            let meaning = self.element_at(name, vec![Subscript::Whole(row as i64), Subscript::Whole(column)], table);
            let meaning = meaning.ok().filter(|meaning| meaning.sort == Sort::Parameter).ok_or_else(wrong_shape)?;
            self.declared(meaning, table, allowed)
        };
        let rows = (1..=cells / 2).map(|row| Ok(Row { time: cell(row, 1)?, value: cell(row, 2)? }));
        let rows = rows.collect::<Loaded<Vec<_>>>()?;
        let increases = |pair: &[Row]| self.model.compare(&pair[0].time, Relation::Less, &pair[1].time) == Some(true);
        if let Some(position) = rows.windows(2).position(|pair| !increases(pair)) {
            let (name, row) = (cite(name), position + 1);
            let message = format!("the times of {name} must increase, and do not from row {row} to row {}", row + 1);
            return Err(self
                .text
                .error(&table.span, message)
                .hint("sort the rows by their first number, and drop repeats"));
        }
        Ok(rows)
    }
}
