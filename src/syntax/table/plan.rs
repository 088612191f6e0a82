//! Lays the binders of a key along the sides of a table.
//!
//! At most one binder runs across the header, and the others run down the rows. Each goes by the names that are its
//! values, or else by order, which [`super::order`] must then allow.

use foldhash::HashMap;

use super::columns::Columns;
use super::header::Frame;
use super::labels::{are_placeholders, count_up};
use super::{Axis, Key, Options, Pick, Read, Refusal};
use crate::syntax::words::cite;
use crate::syntax::{Diagnostic, Text};

/// Where names may stand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Header,
    Column(usize),
}

/// The names that decide for one binder.
#[derive(Clone)]
pub struct Named {
    pub side: Side,
    /// For each row, or each column of numbers, which value it is for.
    pub values: Vec<usize>,
}

/// One way to lay the binders.
pub struct Plan {
    /// The binder that runs across the columns of numbers.
    pub across: Option<usize>,
    /// For each binder its names, or `None` if the order counts.
    pub named: Vec<Option<Named>>,
    /// A binder, and a second column that has its values in another order.
    rival: Option<(usize, usize)>,
}

/// A table with the key that it is to fill.
pub struct Fitting<'a> {
    pub frame: &'a Frame<'a>,
    pub columns: &'a Columns,
    pub options: &'a Options,
    pub key: &'a Key,
}

impl<'a> Fitting<'a> {
    /// The names along a side; none if there is no header.
    pub fn names(&self, side: Side) -> Vec<&'a str> {
        match side {
            Side::Header if self.frame.header.is_none() => Vec::new(),
            Side::Header => self.columns.numbers.iter().map(|&it| self.frame.heading(it).unwrap_or_default()).collect(),
            Side::Column(column) => self.frame.column(column),
        }
    }

    pub fn cite_side(&self, side: Side) -> String {
        if let Side::Column(column) = side { self.frame.cite_column(column) } else { "the header".into() }
    }

    /// Whether a side only counts, as R and pandas do where they have no names. That says nothing of its meaning.
    pub fn only_counts(&self, side: Side) -> bool {
        let names = self.names(side);
        match side {
            Side::Header if count_up(&names) => self.columns.numbers[0] == 0 || self.frame.is_unheaded(0),
            Side::Header => are_placeholders(&names),
            Side::Column(column) => self.frame.is_unheaded(column) && are_placeholders(&names),
        }
    }

    /// An error at the first name of a side.
    pub fn error(&self, side: Side, cause: &str) -> Diagnostic {
        let Frame { sheet, header, rows, width, .. } = *self.frame;
        match (side, header) {
            (Side::Column(column), _) => sheet.error(&rows[0], column, cause),
            (_, Some(row)) => {
                sheet.error(row, (self.columns.numbers[0] + row.cells.len()).saturating_sub(width), cause)
            }
            (_, None) => sheet.error(&rows[0], self.columns.numbers[0], cause),
        }
    }

    /// Each binder, or none, that can run across so that there is one number for each element. The usual one is first.
    pub fn shapes(&self) -> Vec<Option<usize>> {
        let (axes, width) = (&self.key.axes, self.columns.numbers.len());
        let fits = |across: &Option<usize>| {
            let is_allowed = |name: &String| across.is_some_and(|binder| axes[binder].name == *name);
            self.frame.rows.len() * width == self.key.elements.len()
                && across.map_or(1, |binder| axes[binder].length) == width
                && self.options.across.as_ref().is_none_or(is_allowed)
        };
        let mut all: Vec<_> = (0..axes.len()).rev().map(Some).chain([None]).collect();
        all.rotate_left(usize::from(axes.len() == 1));
        all.into_iter().filter(fits).collect()
    }

    /// The error for a table of the wrong size.
    fn wrong_size(&self) -> Diagnostic {
        let (rows, width, file) = (self.frame.rows.len(), self.columns.numbers.len(), &self.frame.sheet.source.name);
        let naming = "if a column holds names, add `names: true`, or `names: \"HEADING\"`; if the first row is a header, add `header: true`";
        let (message, hint) = match &self.key.axes[..] {
            [_] if rows > 1 && width > 1 => (
                format!("{} has {width} columns of numbers, and one binder takes one", cite(file)),
                format!(
                    "pick one with `column: \"NAME\"`; if the commas are decimal marks, add `decimal: \",\"`; {naming}"
                ),
            ),
            [only] => (
                format!("{} has {} values, and this has {} for it", cite(&only.written), only.length, rows * width),
                "give one for each, or change the range; if the first row is a header, add `header: true`".into(),
            ),
            axes => {
                let sizes = Vec::from_iter(axes.iter().map(|axis| axis.length.to_string())).join(" by ");
                let message =
                    format!("the binders take {sizes} values, and {} has {rows} by {width} numbers", cite(file));
                (message, format!("give one for each element, or pick the `columns`; {naming}"))
            }
        };
        Diagnostic::new(message).at(&self.key.place).hint(hint)
    }

    pub fn is_headed_for(&self, column: usize, axis: &Axis) -> bool {
        let is_its_name = |heading: &str| [&axis.name, &axis.index].iter().any(|it| it.eq_ignore_ascii_case(heading));
        self.frame.heading(column).is_some_and(|heading| !heading.is_empty() && is_its_name(heading))
    }

    /// The names that each binder finds, if this one runs `across`.
    fn plan(&self, across: Option<usize>) -> Plan {
        let axes = &self.key.axes;
        let mut plan = Plan { across, named: vec![None; axes.len()], rival: None };
        let named = |binder: usize, side: Side| {
            let values = (!self.options.is_by_order(&axes[binder])).then_some(&axes[binder].values)?;
            Some(Named { side, values: values.matched(&self.names(side))? })
        };
        let down = || (0..axes.len()).filter(|&binder| across != Some(binder));
        if let Some(binder) = across {
            plan.named[binder] = named(binder, Side::Header);
        }
        if !self.options.name_columns.is_empty() {
            for (binder, &column) in down().zip(&self.columns.others) {
                plan.named[binder] = named(binder, Side::Column(column));
            }
            return plan;
        }
        // A column under the name of a binder, or of its index, is that binder's before it is any other's.
        let mut free = self.columns.others.clone();
        for (must_be_headed, binder) in [true, false].into_iter().flat_map(|it| down().map(move |binder| (it, binder)))
        {
            let offered = free.iter().filter(|&&column| !must_be_headed || self.is_headed_for(column, &axes[binder]));
            let offered = offered.filter(|_| plan.named[binder].is_none());
            let mut found: Vec<_> = offered.filter_map(|&it| Some((it, named(binder, Side::Column(it))?))).collect();
            if found.iter().any(|(_, it)| !self.only_counts(it.side)) {
                found.retain(|(_, it)| !self.only_counts(it.side));
            }
            let Some((column, first)) = found.first().cloned() else { continue };
            let rival = found.iter().find(|(_, other)| other.values != first.values);
            plan.rival = plan.rival.or(rival.map(|(other, _)| (binder, *other)));
            plan.named[binder] = Some(first);
            free.retain(|&other| other != column);
        }
        plan
    }

    /// What speaks for a plan: how many binders find their names, and how many find them under their own heading.
    /// Names that only count speak for it only if every binder has names.
    fn support(&self, plan: &Plan) -> (usize, usize) {
        let is_whole = plan.named.iter().all(Option::is_some);
        let sides = || plan.named.iter().zip(&self.key.axes).filter_map(|(it, axis)| Some((it.as_ref()?.side, axis)));
        let is_headed =
            |&(side, axis): &(Side, &Axis)| matches!(side, Side::Column(it) if self.is_headed_for(it, axis));
        (sides().filter(|(side, _)| is_whole || !self.only_counts(*side)).count(), sides().filter(is_headed).count())
    }

    /// Whether the first of two binders runs across, which turns the table round.
    pub fn is_turned(&self, plan: &Plan) -> bool {
        self.key.axes.len() == 2 && plan.across == Some(0)
    }

    /// The plan that the names speak for most; of equals, the one in which the last of two binders runs across.
    pub fn best(&self) -> Result<Plan, Refusal> {
        let mut plans: Vec<_> = self.shapes().into_iter().map(|across| self.plan(across)).collect();
        plans.sort_by_cached_key(|plan| std::cmp::Reverse(self.support(plan)));
        let (axes, mut plans) = (&self.key.axes, plans.into_iter());
        let (plan, second) = (plans.next().ok_or_else(|| self.wrong_size())?, plans.next());
        let support = self.support(&plan);
        if self.is_turned(&plan) && support.0 == 0 && self.options.across.is_none() {
            let hint = format!("if `{0}` runs across the columns, add `across: \"{0}\"` beside `csv`", axes[0].name);
            return Err(self.wrong_size().hint(hint).into());
        }
        if let Some(second) = second.filter(|_| self.columns.numbers.len() > 1) {
            // Numbers on one side, or a heading alone, are too little to turn a square table round.
            let by_words =
                plan.named.iter().zip(axes).any(|(named, axis)| named.is_some() && !axis.values.are_numbers());
            let is_clear = support.0 > self.support(&second).0 && (by_words || support.0 == 2);
            if (self.is_turned(&plan) && !is_clear) || (support.0 > 2 && support == self.support(&second)) {
                let [one, other] = [&second, &plan].map(|it| axes[it.across.unwrap_or(0)].name.clone());
                let cause = format!("the table is ambiguous, as `{one}` or `{other}` may run across its columns");
                let hint = format!("beside `csv`, add `across: \"{one}\"` or `across: \"{other}\"`");
                let released = Options { across: Some(one), ..self.options.clone() };
                return Err(Refusal::new(self.error(Side::Header, &cause).hint(hint), released));
            }
        }
        match plan.rival {
            Some((binder, other)) => Err(self.two_columns(&plan, binder, other)),
            None => Ok(plan),
        }
    }

    /// The refusal of a plan in which a `binder` finds its values in the `other` column too.
    fn two_columns(&self, plan: &Plan, binder: usize, other: usize) -> Refusal {
        let (frame, axis) = (self.frame, &self.key.axes[binder]);
        let columns =
            plan.named.iter().flatten().filter_map(|it| if let Side::Column(it) = it.side { Some(it) } else { None });
        let columns: Vec<_> = columns.collect();
        let own = match &plan.named[binder] {
            Some(Named { side: Side::Column(own), .. }) => *own,
            _ => other,
        };
        let option = |swaps: bool| {
            let swapped = |&column: &usize| {
                [(own, other), (other, own)].iter().find(|it| swaps && it.0 == column).map_or(column, |it| it.1)
            };
            format!("`names: {:?}`", Vec::from_iter(columns.iter().map(|it| frame.ordinal(swapped(it)))))
        };
        let cause = format!(
            "the table is ambiguous, as {} and {} both hold the values of {}",
            frame.cite_column(own),
            frame.cite_column(other),
            cite(&axis.written)
        );
        let hint = format!("beside `csv`, add {} for the one, or {} for the other", option(false), option(true));
        let released = match self.columns.names == Some(own) || frame.is_unheaded(own) {
            true => Options {
                name_columns: vec![Pick::Number(frame.ordinal(own), Text::flag("names", ""))],
                ..self.options.clone()
            },
            false => self.options.with_order(axis),
        };
        Refusal::new(self.error(Side::Column(other), &cause).hint(hint), released)
    }

    /// For each element of the key, the position of its number among those of the table, row by row.
    pub fn cells(&self, plan: &Plan) -> Read<Vec<usize>> {
        let (rows, width, axes) = (self.frame.rows, self.columns.numbers.len(), &self.key.axes);
        let mut cells = HashMap::default();
        for cell in 0..rows.len() * width {
            let along = |(binder, named): (usize, &Option<Named>)| {
                let position = if plan.across == Some(binder) { cell % width } else { cell / width };
                named.as_ref().map_or(position, |named| named.values[position])
            };
            if let Some(earlier) = cells.insert(Vec::from_iter(plan.named.iter().enumerate().map(along)), cell) {
                let cause = format!("this number has the same names as one in row {}", rows[earlier / width].line);
                let error = self.frame.sheet.error(&rows[cell / width], self.columns.numbers[cell % width], &cause);
                return Err(error.hint("give each element one number"));
            }
        }
        // There are as many elements as cells, and they differ. So if each finds its cell, no cell is left over.
        let cell = |element: &Vec<super::Choice>| {
            let along =
                element.iter().zip(&plan.named).map(|(it, named)| if named.is_some() { it.value } else { it.position });
            cells.get(&Vec::from_iter(along)).copied().ok_or_else(|| {
                let values =
                    element.iter().zip(axes).map(|(it, axis)| format!("{} = {}", axis.name, axis.values.all[it.value]));
                let message = format!("the table has no number for {}", cite(&Vec::from_iter(values).join(", ")));
                Diagnostic::new(message).at(&self.key.place).hint("give each element one number")
            })
        };
        self.key.elements.iter().map(cell).collect()
    }
}
