//! Parameters, definitions and labels, which may use each other in any order but not in a circle.
//!
//! Which elements a text uses is known only as it is read, and the size of a family may rest on any parameter. So a
//! reading that meets something unread stops, and begins again after that is read.

use std::ops::Range;

use foldhash::{HashMap, HashSet};

use super::declare::Declared;
use super::given::Given;
use super::overrides::{Override, Overrides};
use super::scope::{Allowed, Need};
use super::{Loaded, Meaning, Scope, Sort, Work};
use crate::arith::Interval;
use crate::model::{Claim, Definition, Expr, Formula, Known, Label, Model, Parameter, Value};
use crate::syntax::limits::MAX_RANGES;
use crate::syntax::tree::Node;
use crate::syntax::words::{canonical, cite};
use crate::syntax::{Diagnostic, order, parser};

/// Fills in the model's parameters, and writes out their families on the way.
pub(super) fn parameters(model: &mut Model, mut declared: Declared, overrides: Overrides, work: &Work) -> Loaded<()> {
    for group in 0..declared.groups.len() {
        if !declared.groups[group].is_family {
            declared.write_out(group, model, work)?;
        }
    }
    Resolver::new(model, declared, overrides, work).run()
}

/// Fills in the model's definitions or its labels, whose families are written out.
pub(super) fn written_out(model: &mut Model, declared: Declared, work: &Work) -> Loaded<()> {
    Resolver::new(model, declared, Overrides::default(), work).run()
}

/// The value of a member.
enum Read {
    Parameter(Value, Known),
    Definition(Expr),
    Label { formula: Formula, names_an_agent: bool },
}

struct Resolver<'a> {
    model: &'a mut Model,
    declared: Declared,
    overrides: Overrides,
    work: &'a Work,
    /// The position of each group, under its canonical name.
    positions: HashMap<String, usize>,
    /// The members of each group, once it is written out.
    members: Vec<Range<usize>>,
    /// The members below this index have a place in the model.
    placed: usize,
    met: HashSet<Need>,
    ranges: usize,
}

impl<'a> Resolver<'a> {
    fn new(model: &'a mut Model, declared: Declared, overrides: Overrides, work: &'a Work) -> Self {
        let positions = declared.groups.iter().map(|group| canonical(&group.name).into()).zip(0..).collect();
        let members = vec![0..0; declared.groups.len()];
        let mut resolver = Self {
            model,
            declared,
            overrides,
            work,
            positions,
            members,
            placed: 0,
            met: HashSet::default(),
            ranges: 0,
        };
        resolver.place_members();
        resolver
    }

    fn run(mut self) -> Loaded<()> {
        for group in self.likely_order() {
            if let Some(family) = self.family_need(group) {
                self.meet(family)?;
            }
            self.members[group].clone().try_for_each(|member| self.meet(Need::Value(member)))?;
        }
        Ok(())
    }

    /// The groups, each after those that its texts mention. This only saves readings that would have to begin again.
    fn likely_order(&self) -> Vec<usize> {
        let mut uses = vec![Vec::new(); self.declared.groups.len()];
        for (group, uses) in self.declared.groups.iter().zip(&mut uses) {
            for declaration in &group.declarations {
                let Given::Formula(text) = &declaration.given else { continue };
                let Ok((node, upper)) = parser::value_or_range(text, self.model) else { continue };
                let mentions = [&node].into_iter().chain(&upper).flat_map(Node::mentions);
                uses.extend(mentions.filter_map(|mention| self.positions.get(&*canonical(mention.name))));
            }
        }
        order::despite_circles(uses)
    }

    fn family_need(&self, group: usize) -> Option<Need> {
        let group = &self.declared.groups[group];
        group.is_family.then(|| Need::Family(canonical(&group.name).into()))
    }

    /// Meets `goal`, after all that it turns out to need.
    fn meet(&mut self, goal: Need) -> Loaded<()> {
        let (mut waiting, mut path) = (HashSet::default(), vec![goal]);
        while let Some(need) = path.last().cloned() {
            let attempt = if self.met.contains(&need) { Ok(()) } else { self.attempt(&need) };
            self.work.store_shared(self.model);
            match (attempt, self.work.need.take()) {
                (Ok(()), _) => self.met.extend(path.pop()),
                (Err(error), None) => return Err(error),
                (Err(_), Some(first)) => {
                    waiting.insert(need);
                    if waiting.contains(&first) {
                        return Err(self.circle(&path, &first));
                    }
                    path.push(first);
                }
            }
        }
        Ok(())
    }

    /// The error for a `path` of needs whose last one needs `first`, which is on it.
    fn circle(&self, path: &[Need], first: &Need) -> Diagnostic {
        let Declared { sort, groups, members } = &self.declared;
        let name = |need: &Need| match need {
            Need::Family(name) => cite(name),
            Need::Value(member) => cite(&members[member].name),
        };
        let place = |need: &Need| match need {
            Need::Family(name) => &groups[self.positions[name]].declarations[0].text.place,
            Need::Value(member) => &members[member].entry.value.text.place,
        };
        let mut circle: Vec<_> = path.iter().skip_while(|need| *need != first).collect();
        let earliest = (0..circle.len()).min_by_key(|&position| place(circle[position]).span.start);
        circle.rotate_left(earliest.unwrap_or(0));
        let names: Vec<_> = circle.iter().chain(&circle[..1]).take(12).map(|need| name(need)).collect();
        Diagnostic::new(format!("{}s are defined in a circle: {}", sort.word(), names.join(" uses ")))
            .at(place(circle[0]))
            .hint("give one of them a value of its own")
    }

    fn attempt(&mut self, need: &Need) -> Loaded<()> {
        match need {
            Need::Family(name) => self.write_out(self.positions[name]),
            Need::Value(member) => self.read(*member),
        }
    }

    /// Writes out a family if that is still to do, and applies `--set` to its elements.
    fn write_out(&mut self, group: usize) -> Loaded<()> {
        if self.model.family(&self.declared.groups[group].name).is_some_and(|family| family.pending) {
            self.declared.write_out(group, self.model, self.work)?;
            self.place_members();
        }
        let overrides = self.overrides.get(&group).map_or(&[][..], Vec::as_slice);
        overrides.iter().try_for_each(|it| it.apply(&mut self.declared, self.model, self.work))?;
        if let Some(family) = self.model.families.by_name.get_mut(&*canonical(&self.declared.groups[group].name)) {
            family.keys.extend(overrides.iter().map(Override::written));
        }
        Ok(())
    }

    /// Gives each new member its place in the model. What stands there is never seen before it is read.
    fn place_members(&mut self) {
        for (&index, member) in self.declared.members.range(self.placed..) {
            let (name, own) = (member.name.clone(), &mut self.members[member.group]);
            *own = if own.start == own.end { index } else { own.start }..index + 1;
            match self.declared.sort {
                Sort::Parameter => {
                    let value = Value::Fixed(Expr::Pi);
                    self.model.parameters.push(Parameter { name, value, known: Known::NOTHING, shared: false });
                }
                Sort::Definition => self.model.definitions.push(Definition { name, value: Expr::Pi, shared: false }),
                Sort::State | Sort::Label => {
                    let formula = Formula { claim: Claim::Constant(false), text: String::new() };
                    self.model.labels.push(Label { name, formula, names_an_agent: false });
                }
            }
        }
        self.placed = self.declared.members.last_key_value().map_or(0, |(index, _)| index + 1);
    }

    fn read(&mut self, index: usize) -> Loaded<()> {
        let (member, sort, before) = (&self.declared.members[&index], self.declared.sort, self.work.spent.get());
        let unmet = self.family_need(member.group).filter(|family| !self.met.contains(family));
        let (read, depth, uses) = member.entry.read(self.model, self.work, |scope, node| {
            let read = match sort {
                // `--set` may still replace it.
                _ if let Some(family) = unmet => return Err(scope.wait_for(family)),
                Sort::Parameter => parameter(scope, node, member.entry.value.upper.as_ref())?,
                Sort::Definition => Read::Definition(scope.expr(node, Allowed::Anything)?),
                Sort::State | Sort::Label => {
                    let formula = scope.formula(node, None)?;
                    Read::Label { formula, names_an_agent: scope.names_an_agent.get() }
                }
            };
            Ok((read, scope.deepest.get(), scope.uses.get()))
        })?;
        let mut meaning = Meaning { sort, index, depth, terms: self.work.spent.get() - before, uses, ready: true };
        match read {
            Read::Parameter(mut value, known) => {
                self.ranges += usize::from(matches!(value, Value::Range(..)));
                if self.ranges > MAX_RANGES {
                    let error = Diagnostic::new(format!("more than {MAX_RANGES} parameters are ranges"));
                    return Err(error
                        .at(&member.entry.value.text.place)
                        .hint("give the least influential ones a single value"));
                }
                // An element keeps only its number, so that `p[k - 1] / 2` does not deepen with every step.
                if let Some(exact) = known.exact.as_ref().filter(|_| !member.entry.subscripts.is_empty()) {
                    (value, meaning.depth) = (Value::Fixed(Expr::Number(exact.clone())), 1);
                }
                (self.model.parameters[index].value, self.model.parameters[index].known) = (value, known);
            }
            Read::Definition(value) => self.model.definitions[index].value = value,
            Read::Label { formula, names_an_agent } => {
                let label = &mut self.model.labels[index];
                (label.formula, label.names_an_agent) = (formula, names_an_agent);
            }
        }
        self.model.names.insert(canonical(&member.name).into(), meaning);
        Ok(())
    }
}

fn parameter(scope: &Scope<'_>, node: &Node, upper: Option<&Node>) -> Loaded<Read> {
    let value = match upper {
        Some(upper) => range(scope, node, upper)?,
        None => Value::Fixed(scope.constant(node, "a parameter")?),
    };
    let known = match &value {
        Value::Fixed(value) => scope.model.known(value),
        Value::Range(lo, hi) => {
            Known { exact: None, range: Interval::enclosing(lo).hull(Interval::enclosing(hi)), varies: true }
        }
    };
    Ok(Read::Parameter(value, known))
}

fn range(scope: &Scope<'_>, lo: &Node, hi: &Node) -> Loaded<Value> {
    let end = |node: &Node| {
        scope.model.exact(&scope.constant(node, "a range")?).ok_or_else(|| {
            scope.text.error(&node.span, "the end of a range must be a fraction").hint("round it outwards to a decimal")
        })
    };
    let (lo, hi) = (end(lo)?, end(hi)?);
    match lo.cmp(&hi) {
        std::cmp::Ordering::Less => Ok(Value::Range(lo, hi)),
        std::cmp::Ordering::Equal => Ok(Value::Fixed(Expr::Number(lo))),
        std::cmp::Ordering::Greater => Err(Diagnostic::new("this range ends before it starts")
            .at(&scope.text.place)
            .hint("write the smaller end first")),
    }
}
