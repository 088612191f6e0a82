//! When the order may count although a table has names, and when its names may count although they could be data.

use super::labels::{are_distinct, are_years, count_up, progression, rise, wholes};
use super::numbers::{is_number, is_text};
use super::plan::{Fitting, Named, Plan, Side};
use super::{Axis, Options, Refusal};
use crate::syntax::Diagnostic;
use crate::syntax::words::cite;

impl Fitting<'_> {
    /// Refuses a `plan` that the names of the table speak against. It gives the warnings for one that may stand.
    pub fn check(&self, plan: &mut Plan) -> Result<Vec<Diagnostic>, Refusal> {
        self.complete_square(plan)?;
        let (axes, mut warnings) = (&self.key.axes, Vec::new());
        let down = axes.len() - usize::from(plan.across.is_some());
        for (binder, axis) in axes.iter().enumerate() {
            let is_across = plan.across == Some(binder);
            // To go by row numbers is to go by order, and other names may speak against that.
            let is_order = |named: &mut Named| self.only_counts(named.side) && named.values.is_sorted();
            plan.named[binder].take_if(|named| !is_across && down == 1 && is_order(named));
            warnings.extend(match &plan.named[binder] {
                Some(named) if !is_across && down == 1 => self.by_name(axis, named)?,
                Some(_) => None,
                None if !is_across && down > 1 => return Err(self.unnamed(plan, axis).into()),
                None if self.options.is_by_order(axis) => None,
                None => self.by_order(plan, axis, is_across)?,
            });
        }
        let is_ordered = |binder: usize| plan.across != Some(binder) && plan.named[binder].is_none();
        let rows_are_ordered = (0..axes.len()).any(is_ordered);
        // Row numbers stand first, and count. In `group,no,yes` the second column is data.
        let is_row_numbers = |column: usize| {
            (0..=column).all(|it| self.frame.numbers_the_rows(it))
                && progression(&self.frame.column(column))
                    .is_none_or(|(_, step)| step == 1 || self.frame.is_unheaded(column))
        };
        let is_lost = |&column: &usize| {
            self.is_unused(plan, Side::Column(column))
                && !is_row_numbers(column)
                && !(rows_are_ordered && self.columns.names == Some(column))
        };
        match self.columns.spare.iter().copied().find(is_lost) {
            Some(column) => {
                let error = self.error(Side::Column(column), "the key has no room for the numbers of this column");
                Err(error.hint("pick the `columns` that are meant").into())
            }
            None => Ok(warnings),
        }
    }

    fn is_unused(&self, plan: &Plan, side: Side) -> bool {
        plan.named.iter().flatten().all(|named| named.side != side)
    }

    /// Where two binders have the same values and only one side names them, in another order, the other side may be in
    /// that order too.
    fn complete_square(&self, plan: &mut Plan) -> Result<(), Refusal> {
        let (binder, named) = match (&self.key.axes[..], &plan.named[..], plan.across) {
            ([a, b], _, _) if a.values.all != b.values.all => return Ok(()),
            (_, [Some(named), None], Some(_)) => (1, named.clone()),
            (_, [None, Some(named)], Some(_)) => (0, named.clone()),
            _ => return Ok(()),
        };
        let axis = &self.key.axes[binder];
        if self.options.same_names && self.frame.rows.len() == self.columns.numbers.len() {
            plan.named[binder] = Some(named);
        } else if !named.values.is_sorted() && !self.options.is_by_order(axis) {
            let cause = "the table is ambiguous, as its names reorder only the rows or only the columns";
            let hint = format!(
                "beside `csv`, add `same_names: true` if both are in this order, or `by_order: \"{}\"` if the others are in the order of the index",
                axis.name
            );
            return Err(Refusal::new(self.error(named.side, cause).hint(hint), self.options.with_order(axis)));
        }
        Ok(())
    }

    /// A column of numbers that nothing marks as names may hold a binder's values by chance, as 2, 1 servers would.
    fn by_name(&self, axis: &Axis, named: &Named) -> Result<Option<Diagnostic>, Refusal> {
        let Side::Column(column) = named.side else { return Ok(None) };
        let is_rival = |names: usize| !self.frame.numbers_the_rows(names) && are_distinct(&self.frame.column(names));
        let names = self.columns.names.filter(|&names| names == column || is_rival(names));
        if names == Some(column)
            || named.values.is_sorted()
            || !axis.values.are_numbers()
            || self.is_headed_for(column, axis)
        {
            return Ok(None);
        }
        let (binder, own) = (cite(&axis.written), self.frame.cite_column(column));
        let hint = format!(
            "beside `csv`, add `names: {}` to go by this column, or `by_order: \"{}\"` to go by order",
            self.frame.ordinal(column),
            axis.name
        );
        let Some(names) = names else {
            let warning =
                self.error(named.side, &format!("this column holds the values of {binder}, and so reorders the rows"));
            return Ok(Some(warning.hint(hint)));
        };
        let cause = format!(
            "the table is ambiguous, as {} or {own} may name its rows for {binder}",
            self.frame.cite_column(names)
        );
        Err(Refusal::new(self.error(named.side, &cause).hint(hint), self.options.with_order(axis)))
    }

    /// The error for a binder that has no names, where several run down the rows.
    fn unnamed(&self, plan: &Plan, axis: &Axis) -> Diagnostic {
        let sides = self.columns.others.iter().map(|&column| Side::Column(column));
        let nearest =
            sides.filter(|&side| self.is_unused(plan, side)).max_by_key(|&side| axis.values.named(&self.names(side)));
        let hint = "where several binders run down the rows, each needs a column with its values";
        match nearest {
            Some(side) => self.mismatch(axis, side).hint(hint),
            None => Diagnostic::new(format!("no column holds the values of {}", cite(&axis.written)))
                .at(&self.key.place)
                .hint(hint),
        }
    }

    /// The error for names that are not the values of a binder.
    fn mismatch(&self, axis: &Axis, side: Side) -> Diagnostic {
        let (names, binder, place) = (self.names(side), cite(&axis.written), self.cite_side(side));
        let mut is_named = vec![false; axis.values.all.len()];
        names.iter().filter_map(|name| axis.values.find(name)).for_each(|value| is_named[value] = true);
        let missing = is_named.iter().position(|is_named| !is_named).map(|value| &axis.values.all[value]);
        let stranger = names.iter().find(|name| axis.values.find(name).is_none());
        let cause = match (missing, stranger) {
            (Some(value), _) => {
                format!("{binder} takes the value {}, and nothing in {place} has that name", cite(value))
            }
            (None, Some(name)) => format!("{place} has the name {}, which is no value of {binder}", cite(name)),
            (None, None) => {
                format!("the table is ambiguous, as {place} holds the values of {binder}, and is not used for it")
            }
        };
        self.error(side, &cause)
    }

    /// Refuses to go by order for `axis` where names speak against it, and warns where names are passed over.
    fn by_order(&self, plan: &Plan, axis: &Axis, is_across: bool) -> Result<Option<Diagnostic>, Refusal> {
        let refuse = |side: Side| {
            let hint = format!(
                "to go by name, spell the names as the binder does; to go by order, add `by_order: \"{}\"` beside `csv`",
                axis.name
            );
            Err(Refusal::new(self.mismatch(axis, side).hint(hint), self.options.with_order(axis)))
        };
        let own = if is_across { Some(Side::Header) } else { self.columns.names.map(Side::Column) };
        if let (Some(Side::Column(column)), [numbers]) = (own, &self.columns.numbers[..])
            && self.columns.spare.contains(&column)
            && axis.values.matched(&self.frame.column(*numbers)).is_some()
        {
            let cause = "the table is ambiguous, as either column may hold the names";
            let hint = format!(
                "beside `csv`, add `names: {}` or `names: {}`",
                self.frame.ordinal(column),
                self.frame.ordinal(*numbers)
            );
            let released = Options { names: Some(true), ..self.options.clone() };
            return Err(Refusal::new(self.error(Side::Column(column), cause).hint(hint), released));
        }
        let is_numbering = |side: Side| {
            self.only_counts(side)
                || matches!(side, Side::Column(it) if self.frame.numbers_the_rows(it) && count_up(&self.names(side)))
        };
        // A column that repeats one country tells no rows apart.
        let telling = own.filter(|&side| are_distinct(&self.names(side)));
        let own_words = telling.is_some_and(|side| !self.names(side).into_iter().all(is_number));
        let header = (self.columns.numbers.len() > 1 || is_across).then_some(Side::Header);
        let sides = self.columns.others.iter().map(|&column| Side::Column(column)).chain(header);
        for side in sides.filter(|&side| self.is_unused(plan, side)) {
            let (names, values) = (self.names(side), &axis.values);
            let has_half = || 2 * values.named(&names) >= values.all.len();
            // One word shows that names are meant. A few numbers among other data may be a coincidence.
            let is_partial = match side {
                _ if names.iter().any(|name| !is_number(name) && values.find(name).is_some()) => true,
                _ if is_numbering(side) => false,
                _ if own == Some(side) => values.named(&names) > 0,
                // The table may be turned, with a row or a column too few.
                _ if side == Side::Header || self.columns.names.map(Side::Column) == Some(side) => has_half(),
                Side::Column(column) if self.is_headed_for(column, axis) && wholes(&names).is_some() => {
                    values.named(&names) > 0
                }
                Side::Column(column) if !is_across && !own_words && (column == 0 || are_distinct(&names)) => {
                    let are_fractions = wholes(&names).is_none() && names.iter().all(|name| is_number(name));
                    let is_run = telling.is_none() && progression(&names).is_some_and(|(_, step)| step == 1);
                    (has_half() && !(are_fractions && values.count_up())) || (is_run && values.named(&names) > 0)
                }
                _ => false,
            };
            if is_partial {
                return refuse(side);
            }
        }
        // The spec itself gives the order of the columns that it picks.
        if is_across && (self.frame.header.is_none() || !self.options.columns.is_empty()) {
            return Ok(None);
        }
        if let Some(side) = own.filter(|&side| !is_numbering(side) && !may_go_by_order(axis, &self.names(side))) {
            return refuse(side);
        }
        let is_shifted = |side: Side| (1..axis.values.all.len()).contains(&axis.values.named(&self.names(side)));
        let passed = telling.filter(|&side| !self.only_counts(side) || is_shifted(side));
        let passed =
            passed.or_else(|| self.likely_names().filter(|_| !is_across)).or(own.filter(|_| telling.is_none()));
        Ok(passed
            .map(|side| self.order_counts(side, &format!(" for {}", cite(&axis.written)), &format!("{:?}", axis.name))))
    }

    /// A column that is not read and tells the rows apart, by words, by years or as the first column of whole numbers.
    pub fn likely_names(&self) -> Option<Side> {
        let is_likely = |&column: &usize| {
            let cells = self.frame.column(column);
            let is_first = (0..column).all(|earlier| self.frame.numbers_the_rows(earlier));
            (cells.iter().any(|cell| is_text(cell)) || are_years(&cells) || (is_first && wholes(&cells).is_some()))
                && are_distinct(&cells)
                && !self.only_counts(Side::Column(column))
        };
        self.columns.others.iter().copied().find(is_likely).map(Side::Column)
    }

    /// The warning that the order counts, and not the names on a `side`. The `option` for `by_order` ends it.
    pub fn order_counts(&self, side: Side, purpose: &str, option: &str) -> Diagnostic {
        let (names, things) = (self.names(side), if side == Side::Header { "columns" } else { "rows" });
        let (first, last) = (cite(names[0]), cite(names[names.len() - 1]));
        let file = cite(&self.frame.sheet.source.name);
        let message = format!(
            "the {things} of {file} are taken in their order{purpose}, from {first} to {last}, whatever their names in {}",
            self.cite_side(side)
        );
        let hint =
            format!("if that is meant, add `by_order: {option}` beside `csv`; a binder over the names goes by them");
        Diagnostic::new(message).at(&self.key.place).hint(hint)
    }
}

/// Whether `names`, of which none is a value of the binder, leave its order as the only reading.
fn may_go_by_order(axis: &Axis, names: &[&str]) -> bool {
    let values = &axis.values;
    if names.len() == 1 || !are_distinct(names) {
        // These tell no rows apart.
        return names.len() > 1 || values.are_numbers() || is_number(names[0]);
    }
    if names.iter().all(|name| is_number(name)) {
        // Years under `1..3` are counted. Under `2019..2021`, other years are the wrong file.
        return rise(names) && (values.count_up() || !values.are_numbers());
    }
    if !values.are_numbers() {
        // Bands such as `0-4` rise as years do. If the binder's words have numbers too, they must be the same ones.
        let starts = Vec::from_iter(names.iter().map(|name| band_start(name)));
        let pairs = || values.all.iter().zip(names);
        let agree = pairs().all(|(value, name)| ["", band_start(name)].contains(&band_start(value)));
        // `to_young` and `to_old` show the order of the binder.
        let are_extended = pairs().all(|(value, name)| {
            name.split(|c: char| !c.is_alphanumeric()).any(|word| word.eq_ignore_ascii_case(value))
        });
        return (rise(&starts) && agree) || are_extended;
    }
    // R writes the heading 2020 as `X2020`.
    let digits = Vec::from_iter(names.iter().map(|name| name.trim_matches(|c: char| !c.is_ascii_digit())));
    values.matched(&digits).is_none_or(|found| found.is_sorted())
}

/// Where a band such as `5-14`, `X5.14` or `<5` starts; nothing if the name has no digits.
fn band_start(name: &str) -> &str {
    if name.starts_with(['<', '≤']) || name.to_lowercase().starts_with("under ") {
        return "0";
    }
    name.split(|c: char| !c.is_ascii_digit()).find(|digits| !digits.is_empty()).unwrap_or_default()
}
